"""What every model does to turn a study into the sampler's arrays."""

import numpy as np
import pandas as pd

from countycarbon.errors import InputError
from countycarbon.sampler.kernel import Array
from countycarbon.study.observations import observations
from countycarbon.study.study import Study

CANOPY = "tcc"
SHARE = "forest-share"


def observed(study: Study, response: str) -> pd.DataFrame:
    """The response's observations, with the position of each in the counties (`area`) and years (`now`)."""
    rows = observations(study, response)
    if rows.empty:
        raise InputError("No plot has forest, so there is no carbon per hectare of forest to estimate.")
    codes, seen = pd.factorize(rows["fips"])
    area = pd.Index(study.counties["fips"]).get_indexer(seen)[codes]
    return rows.assign(area=area, now=rows["year"].to_numpy(np.int64) - study.years[0])


def neighbours(study: Study) -> Array:
    """Each pair of neighbours once, as positions in the counties."""
    counties = pd.Index(study.counties["fips"])
    return np.column_stack([counties.get_indexer(study.adjacency[end]) for end in ("fips", "neighbor")])


def rounded(values: Array) -> Array:
    """To seven digits. A change of unit then gives the sampler the very same numbers, and so the
    same draws; a difference in the last bit would send the chains another way.
    """
    return values.astype(np.float32).astype(np.float64)


def columns(study: Study) -> Array:
    """The intercept and the covariates by (column, year, county): canopy cover in percent, which the
    paper's priors assume, and anything else as a z-score.
    """
    found = [np.ones(len(study.covariates))]
    for name in study.covariate_names:
        values = study.covariates[name].to_numpy(float)
        found.append(values if name == CANOPY else rounded((values - values.mean()) / values.std()))
    return np.array(np.reshape(found, (len(found), -1, len(study.years))).transpose(0, 2, 1), order="C")


def summed(cell: Array, cells: int, value: Array, weight: Array) -> tuple[Array, Array, Array]:
    """Each cell's total weight, weighted mean, and weighted sum of squares about that mean."""
    n = np.bincount(cell, weight, cells)
    mean = np.bincount(cell, weight * value, cells) / np.where(n > 0, n, 1)
    return n, mean, np.bincount(cell, weight * (value - mean[cell]) ** 2, cells)
