"""States as people write them: postal codes, names or FIPS codes."""

import re
from collections.abc import Iterable
from functools import cache

from countycarbon.errors import InputError
from countycarbon.geography.bundled import state_table


def state_code(text: object) -> str | None:
    """The two-letter code for "ri", "Rhode Island" or 44; None if it is no bundled state."""
    key = re.sub(r"\.0*$", "", str(text).strip().casefold())
    return _spellings().get(re.sub(r"[\W_]", "", key).lstrip("0"))


def parse_states(states: str | Iterable[str]) -> list[str]:
    """Two-letter codes, each once and in the order given, from a list or from "RI,CT"."""
    codes = []
    for text in split_list(states):
        code = state_code(text)
        if code is None:
            raise InputError(
                f"'{text}' is not one of the 48 conterminous states or DC. Write states as in RI,CT. "
                "For other places, give their outlines with --areas."
            )
        codes.append(code)
    return list(dict.fromkeys(codes))


def split_list(items: str | Iterable[str]) -> list[str]:
    """The entries of a list, in which any entry may itself hold several, separated by commas."""
    texts = [items] if isinstance(items, str) else items
    return [part.strip() for text in texts for part in str(text).split(",") if part.strip()]


@cache
def _spellings() -> dict[str, str]:
    return {
        spelling.casefold().replace(" ", "").lstrip("0"): row[1]
        for row in state_table().itertuples(index=False)
        for spelling in row
    }
