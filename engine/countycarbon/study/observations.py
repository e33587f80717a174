"""The plots as observations of a response."""

import pandas as pd

from countycarbon.responses import Quantity
from countycarbon.study.study import Study


def observations(study: Study, response: str) -> pd.DataFrame:
    """The rows of `study.plots` that count for a response, under their own index: `fips, year, value, size`.

    For "carbon" the value is in Mg C/ha of land, and for "forest-share" a share from 0 to 1. For
    "forest-carbon" only forested plots count: the value is in Mg C/ha of forest, and `size`, otherwise 1,
    is the share of the plot on which it was measured. Without a `forest` column, a plot with carbon is
    all forest.
    """
    plots = study.plots
    rows = plots[["fips", "year"]]
    if Quantity(response).response == "carbon":
        return rows.assign(value=plots["carbon"], size=1.0)
    forest = plots["forest"] if "forest" in plots else (plots["carbon"] > 0).astype(float)
    if response == "forest-share":
        return rows.assign(value=forest, size=1.0)
    return rows.assign(value=plots["carbon"] / forest, size=forest)[forest > 0]


def observed(study: Study, response: str) -> pd.DataFrame:
    """The `observations` in the unit of the response's estimates, which for "forest-share" is percent."""
    rows = observations(study, response)
    return rows if Quantity(response).is_carbon else rows.assign(value=100 * rows["value"])
