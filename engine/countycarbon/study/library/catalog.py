"""What the library holds. This module loads no numerical library."""

import re
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Covariate:
    """A covariate of the library, as it is described to people.

    Attributes:
        source: one line on what the values are.
        credit: who made them.
        interpolated: whether its yearly values are drawn between a few measured years.
    """

    title: str
    unit: str
    source: str
    credit: str
    interpolated: bool = False


_PRISM = (
    "PRISM Climate Group, Oregon State University; county values from github.com/hunter-stanke/FGC_rFIA_SAE"
)

COVARIATES = {
    "tcc": Covariate(
        title="Canopy cover",
        unit="%",
        source="County means of NLCD tree canopy cover in 2005, 2015 and 2025, interpolated for other years.",
        credit="USDA Forest Service; county means from github.com/rajibhossain26/us-tree-canopy-change (MIT)",
        interpolated=True,
    ),
    "temperature": Covariate(
        title="Temperature",
        unit="°C",
        source="PRISM's 30-year normal of mean annual temperature, the same in every year.",
        credit=_PRISM,
    ),
    "precipitation": Covariate(
        title="Precipitation",
        unit="mm",
        source="PRISM's 30-year normal of annual precipitation, the same in every year.",
        credit=_PRISM,
    ),
    "elevation": Covariate(
        title="Elevation",
        unit="m",
        source="County means of an 8 km elevation grid, rough for small counties.",
        credit="U.S. Geological Survey and NOAA, through Mapzen's terrain tiles and pvlib",
    ),
}


def library_mark(name: str) -> str:
    """The words in a study's notes by which results know the library's values. Saved fits hold them."""
    return f"{name} ({COVARIATES[name].unit}) is from the library"


def is_from_library(name: str, notes: Iterable[str]) -> bool:
    """Whether a study's notes say so, and no table has taken its place since."""
    for note in notes:  # The latest load's come first.
        if library_mark(name) in note:
            return True
        if re.match(rf"(.*: )?{name} comes from .*, in place of", note, re.IGNORECASE):
            return False
    return False
