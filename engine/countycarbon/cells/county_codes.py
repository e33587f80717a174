"""From what a table says about a county, be it codes or names, to its FIPS code."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection
from functools import cache, lru_cache

from countycarbon.geography.bundled import county_table, state_table
from countycarbon.geography.states import state_code
from countycarbon.messages.wording import listing, shortened

# A retired code, its successor, and its name.
RETIRED = {
    "12025": ("12086", "Dade County"),
    "46113": ("46102", "Shannon County"),
    "51515": ("51019", "Bedford city"),
    "51560": ("51005", "Clifton Forge city"),
    "51780": ("51083", "South Boston city"),
}
_PLANNING_REGIONS = {
    "09110": "Capitol",
    "09120": "Greater Bridgeport",
    "09130": "Lower Connecticut River Valley",
    "09140": "Naugatuck Valley",
    "09150": "Northeastern Connecticut",
    "09160": "Northwest Hills",
    "09170": "South Central Connecticut",
    "09180": "Southeastern Connecticut",
    "09190": "Western Connecticut",
}
_OUTSIDE = [
    ("02", "AK", "Alaska"),
    ("15", "HI", "Hawaii"),
    ("60", "AS", "American Samoa"),
    ("66", "GU", "Guam"),
    ("69", "MP", "Northern Mariana Islands"),
    ("72", "PR", "Puerto Rico"),
    ("78", "VI", "Virgin Islands"),
]
_CODE = re.compile(
    r"(?:(?:05000(?:00)?)?US)?(\d{1,3}[,.' \u00a0\u202f-]\d{3}|\d{1,6})(?:[.,]0{0,2})?", re.ASCII
)
# A state and a county apart: NOAA's CA-109, and NHGIS's G0601090.
_PARTS = re.compile(r"([A-Z]{2})-(\d{3})|G(\d\d)0(\d{3})0", re.ASCII)
_CODE_AND_NAME = [
    re.compile(r"(?:`\d+ )?(?P<code>\d{3,5})[\s:,|–-]+(?:(?P<state>[A-Z]{2}) )?(?P<name>[^\W\d].*)"),
    re.compile(r"(?P<name>[^\W\d].*?)[\s:,|–(\[-]+(?P<code>\d{3,5})[)\]]?"),
]
_SUMMARY = re.compile(
    r"(grand|state|us|national)?(wide)?totals?|statewide|state|national|nation|us|usa|unitedstates(ofamerica)?"
    r"|(all|other|combined)+(counties|districts)|(balance|remainder|rest)of.+|unallocated|0[1-4]\d{5}us\d*"
    r"|cs?\d{3,4}|us(000|cms|msa|nms)"  # The Bureau of Labor Statistics' metropolitan and national areas.
)
# No county's code ends in 000, or is as high as those that agencies give to groups of counties.
_FIRST_GROUP = 888


class UnknownPlaceError(Exception):
    """Says why a row names no place.

    Attributes:
        state: the state that the row seems to be in, so that it can be set aside if that state is not
            studied; None if it cannot be set aside.
    """

    def __init__(self, problem: str, state: str | None = None) -> None:
        super().__init__(problem)
        self.state = state


class SummaryRowError(UnknownPlaceError):
    """The row is about the nation, a state or a group of counties."""


def county_code(
    county: str, state: str, likely: Collection[str], siblings: Collection[str], name: str = ""
) -> str:
    """The FIPS code, which may be a retired one, for the cells of a row.

    Args:
        county: a code of five or three digits, or a name, perhaps followed by a comma and the state,
            or a code and a name.
        state: the row's state, or "".
        likely: the states to look in for a name that comes without one.
        siblings: the table's other counties, which may tell a county from the city of its name.
        name: what another column calls the county, or "".
    """
    county = county or name
    if not county and _SUMMARY.fullmatch(_fold(state)):
        raise SummaryRowError(f"'{state}' is not one county. Give the county, or remove the row.")
    if not county:
        raise UnknownPlaceError("the county is empty. Fill it in, or remove the row.")
    if digits := _CODE.fullmatch(county):
        return _agreeing(_by_code(re.sub(r"\D", "", digits[1]), state), name)
    if parts := _PARTS.fullmatch(county):
        return _agreeing(_by_code(parts[2] or parts[4], parts[1] or parts[3]), name)
    if both := next(filter(None, (form.fullmatch(county[:200]) for form in _CODE_AND_NAME)), None):
        stated = both.groupdict().get("state") or ""
        return _agreeing(_by_code(both["code"], stated if _state(stated) else state), both["name"])
    name, suffix = _without_state(county)
    return _by_name(name, suffix or state, likely, siblings)


def is_county(text: str) -> bool:
    """Whether a cell by itself is some county's whole code, or its name."""
    try:
        return bool(county_code(text, "", (), ()))
    except UnknownPlaceError:
        return is_county_name(text)


def is_county_name(text: str, state: str = "") -> bool:
    """Whether a cell is the name of a county, in the state of this two-digit code if one is given."""
    return any(fips.startswith(state) for fips in _names().get(_fold(_without_state(text)[0]), []))


def _without_state(text: str) -> tuple[str, str]:
    """As in "Tuolumne" and "CA"."""
    name, comma, suffix = text.rpartition(",")
    return (name, suffix.strip()) if comma and _state(suffix) else (text, "")


def _agreeing(fips: str, name: str) -> str:
    """The code, unless the name is that of another county. A spelling that we do not know says nothing."""
    if not name:
        return fips
    bare, state = _without_state(name)
    named = _names().get(_fold(bare), [])
    stated, implied = _state(state), _state(fips[:2])
    if not named or (_successor(fips) in map(_successor, named) and stated in (None, implied)):
        return fips
    if fips in _names().get(_fold(bare) + "city", []) or (fips, _fold(bare)) == ("11001", "washington"):
        return fips
    own = county_table().set_index("fips").loc[_successor(fips)]
    raise UnknownPlaceError(
        f"county {fips} is {own['county']}{f' {own.kind}'.rstrip()}, {own['state']}, but the row says "
        f"'{shortened(name)}'. Correct one.",
        own["state"],
    )


def _successor(fips: str) -> str:
    return RETIRED[fips][0] if fips in RETIRED else fips


def _by_code(digits: str, state: str) -> str:
    stated = _state(state)
    if int(digits) % 1000 == 0 and len(digits) <= 5:
        raise SummaryRowError(f"{digits} is the code of a state or the nation. Give the county's.")
    if int(digits) < 1000:
        if stated is None:
            raise UnknownPlaceError(
                f"'{digits}' is not a county's five-digit FIPS code, and the row names no known state. Give "
                "the whole code, or a column named state."
            )
        digits = stated[0] + f"{int(digits):03d}"
    fips = f"{int(digits):05d}"
    implied = _state(fips[:-3])
    if implied and stated and implied != stated:
        raise UnknownPlaceError(f"county {fips} is in {implied[2]}, but the row says '{state}'. Correct one.")
    if fips in _codes():
        return fips
    if fips in _PLANNING_REGIONS:
        raise _planning_region(f"{fips} ({_PLANNING_REGIONS[fips]})")
    error = _unknown(fips, implied, "Correct the FIPS code.")
    raise SummaryRowError(str(error), error.state) if implied and int(fips[-3:]) >= _FIRST_GROUP else error


def _by_name(name: str, state: str, likely: Collection[str], siblings: Collection[str]) -> str:
    stated, whole = _state(state), _state(name)
    summary = SummaryRowError(f"'{shortened(name)}' is not one county. Give the county, or remove the row.")
    if _SUMMARY.fullmatch(_fold(name)) or (_fold(name).endswith("total") and _state(name[:-5].strip())):
        raise summary
    if state and stated is None:
        raise UnknownPlaceError(f"'{shortened(state)}' is not a state. Correct it.")
    found = _names().get(_fold(name), [])
    if stated:
        found = [fips for fips in found if fips[:2] == stated[0]]
    else:
        found = [fips for fips in found if state_code(fips[:2]) in likely] or found
    if whole and stated in (None, whole) and _means_the_state(name, found, likely, siblings):
        raise summary
    if len(found) > 1 and any(_fold(other).startswith(_fold(name) + "city") for other in siblings):
        found = [fips for fips in found if fips not in _names().get(_fold(name) + "city", [])]
    if len(found) > 1:
        advice = f"Write '{name} County' or '{name} city'" if stated else "Add a column named state"
        raise UnknownPlaceError(
            f"'{name}' is ambiguous: it could be {listing(found)}. {advice}, or give FIPS codes.",
            stated[1] if stated else None,
        )
    if found:
        return found[0]
    if _fold(name).removesuffix("planningregion") in map(_fold, _PLANNING_REGIONS.values()):
        raise _planning_region(f"'{name}'")
    raise _unknown(f"'{shortened(name)}'", stated, "Correct it, or give FIPS codes.")


def _means_the_state(name: str, found: list[str], likely: Collection[str], siblings: Collection[str]) -> bool:
    """Whether a state's name stands for it, and for none of the counties `found` under that name."""
    states = {state_code(fips[:2]) for fips in found}
    if states == {state_code(name)}:
        return _fold(name) + "county" in map(_fold, siblings)
    return not found or bool(len(found) > 1 and likely and states.isdisjoint(likely))


def _unknown(what: str, state: tuple[str, str, str] | None, advice: str) -> UnknownPlaceError:
    if state in _OUTSIDE:
        advice = "Only the conterminous states are bundled: remove such rows, or give outlines with --areas."
    where = f" in {state[2]}" if state else ""
    return UnknownPlaceError(f"unknown county {what}{where}. {advice}", state[1] if state else None)


def _planning_region(what: str) -> UnknownPlaceError:
    return UnknownPlaceError(
        f"{what} is one of Connecticut's planning regions, which do not nest in its counties. Use the "
        "counties 09001 to 09015, or give the regions' outlines with --areas.",
        "CT",
    )


@lru_cache(maxsize=1000)
def _state(text: str) -> tuple[str, str, str] | None:
    """The FIPS code, postal code and name of any state or territory."""
    return _states().get(_fold(state_code(text) or re.sub(r"\.0*$", "", text.strip()).zfill(2)))


@cache
def _states() -> dict[str, tuple[str, str, str]]:
    states = (*state_table().itertuples(index=False, name=None), *_OUTSIDE)
    return {_fold(spelling): state for state in states for spelling in state}


@cache
def _codes() -> frozenset[str]:
    return frozenset([*county_table()["fips"].tolist(), *RETIRED])


@cache
def _names() -> dict[str, list[str]]:
    """The counties that each spelling may mean."""
    table = county_table()
    names = dict(zip(table["fips"], table["county"] + " " + table["kind"], strict=True))
    index = defaultdict(list)
    for fips, name in (names | {old: name for old, (_, name) in RETIRED.items()}).items():
        bare = re.sub(r" (County|Parish|city ?)$", "", name)
        spellings = [name, bare, f"City of {bare}" if " city" in name else f"{bare} Co"]
        # Bedford alone is the county, now that the city is part of it.
        for spelling in {_fold(name)} if fips == "51515" else set(map(_fold, spellings)):
            index[spelling].append(fips)
    return dict(index)


def _fold(name: str) -> str:
    """A name without accents, letter case, spaces and punctuation, and with Saint as St."""
    letters = unicodedata.normalize("NFKD", name).casefold()
    return re.sub(r"[\W_]", "", re.sub(r"\bsaint(e?)\b", r"st\1", letters))
