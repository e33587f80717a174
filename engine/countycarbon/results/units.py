"""The units in which carbon density is shown."""

from countycarbon.errors import InputError

HECTARES_PER_ACRE = 0.40468564224
MG_PER_SHORT_TON = 0.90718474
FACTORS = {"Mg/ha": 1.0, "tons/acre": HECTARES_PER_ACRE / MG_PER_SHORT_TON}


def factor(units: str) -> float:
    """What a density in Mg/ha is multiplied by to express it in `units`."""
    if units not in FACTORS:
        raise InputError(f"Unknown units {units!r}. Choose {' or '.join(FACTORS)}.")
    return FACTORS[units]
