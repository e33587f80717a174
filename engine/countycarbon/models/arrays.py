"""What every model does to turn a study into the sampler's arrays."""

import numpy as np
import pandas as pd

from countycarbon.sampler.kernel import Array
from countycarbon.study.study import Study

CANOPY = "tcc"


def cell_starts(study: Study) -> Array:
    """Where each county-year's plots begin in `study.plots`, by county and then year."""
    county = pd.Index(study.counties["fips"]).get_indexer(study.plots["fips"])
    cell = county * len(study.years) + study.plots["year"].to_numpy() - study.years[0]
    return np.searchsorted(cell, np.arange(len(study.counties) * len(study.years) + 1))


def rounded(values: Array) -> Array:
    """To seven digits. A change of unit then gives the sampler the very same numbers, and so the
    same draws; a difference in the last bit would send the chains another way.
    """
    return values.astype(np.float32).astype(np.float64)


def scaled(study: Study, name: str) -> Array:
    """Canopy cover in percent, which the paper's priors assume; anything else as a z-score."""
    values = study.covariates[name].to_numpy(float)
    return values if name == CANOPY else rounded((values - values.mean()) / values.std())
