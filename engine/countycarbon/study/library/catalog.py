"""What the library holds. This module loads no numerical library."""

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
