"""What a fit says of what its plots lack, or of what its model leaves unused."""

from countycarbon.study.study import Study

# FIA's shortest cycle, in years: a longer table holds plots more than once.
SHORTEST_CYCLE = 5
_COLUMNS = {"plot": "plot ids", "survey_weight": "survey weights"}


def of_response(study: Study, response: str) -> list[str]:
    if response == "carbon" or "forest" in study.plots:
        return []
    return [
        "The table has no column forest, so a plot with carbon counts as all forest, and one without as "
        "none. That overstates plots that are partly forest, and misses forest that has no trees at present."
    ]


def unlinked(study: Study) -> list[str]:
    """For a fit in which no visit is joined to another."""
    seen = study.plots["year"]
    years = int(seen.max() - seen.min()) + 1
    if years <= SHORTEST_CYCLE or study.simulated:
        return []
    return [
        f"No plot ids join these {years} years of visits, so each return to a plot counts as a new plot, "
        "and the intervals are too narrow."
    ]


def of_paper(study: Study) -> list[str]:
    unused = " or ".join(words for name, words in _COLUMNS.items() if name in study.plots)
    told = [
        f"The paper's model does not use the table's {unused}: it takes every visit as an independent, "
        "equally likely draw. The calibrated model uses them."
    ]
    return (told if unused else []) + ([] if "plot" in study.plots else unlinked(study))
