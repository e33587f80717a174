"""The two systems of units in which results are shown, each named by its unit of carbon density."""

from typing import NamedTuple

from countycarbon.errors import InputError

HECTARES_PER_ACRE = 0.40468564224
MG_PER_SHORT_TON = 0.90718474


class System(NamedTuple):
    """What a density in Mg/ha and an area in hectares are multiplied by, and the area's unit."""

    density: float
    area: float
    area_unit: str


UNITS = {
    "Mg/ha": System(1.0, 1.0, "ha"),
    "tons/acre": System(HECTARES_PER_ACRE / MG_PER_SHORT_TON, 1 / HECTARES_PER_ACRE, "acres"),
}


def system(units: str) -> System:
    """The system that goes by this name."""
    if units not in UNITS:
        raise InputError(f"Unknown units {units!r}. Choose {' or '.join(UNITS)}.")
    return UNITS[units]
