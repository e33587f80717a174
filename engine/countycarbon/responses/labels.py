"""Words that the command line, the library's maps and the dashboard share."""


def place_nouns(own_areas: bool) -> tuple[str, str]:
    """What one place of a map is called, and several."""
    return ("area", "areas") if own_areas else ("county", "counties")
