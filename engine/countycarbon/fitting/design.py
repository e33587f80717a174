"""A study as the sampler's arrays, and the paper's priors."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from countycarbon.sampler.chains import Design
from countycarbon.sampler.kernel import Array
from countycarbon.sampler.model import Data, Priors
from countycarbon.study import Study

CANOPY = "tcc"


def cell_starts(study: Study) -> Array:
    """Where each county-year's plots begin in `study.plots`, by county and then year."""
    county = pd.Index(study.counties["fips"]).get_indexer(study.plots["fips"])
    cell = county * len(study.years) + study.plots["year"].to_numpy() - study.years[0]
    return np.searchsorted(cell, np.arange(len(study.counties) * len(study.years) + 1))


def paper(study: Study, varying: Sequence[str], starts: Array) -> Design:
    """The model of Shannon et al., with their priors."""
    shape = (len(study.counties), len(study.years))
    n = np.diff(starts)
    cell, carbon = np.repeat(np.arange(len(n)), n), study.plots["carbon"].to_numpy(float)
    mean = np.bincount(cell, carbon, len(n)) / np.maximum(n, 1)
    within = np.bincount(cell, (carbon - mean[cell]) ** 2, len(n))
    columns = [np.ones(len(n)), *(_scaled(study, name) for name in study.covariate_names)]
    n, mean, within, *x = (
        np.array(a.reshape(shape).T, float, order="C") for a in (n, mean, within, *columns)
    )
    indices = np.array([1 + study.covariate_names.index(name) for name in varying], np.int64)
    priors = Priors(
        sigma2_shape=2.0,
        sigma2_scale=100.0,
        tau2_shape=np.full(len(study.years) + len(varying), 2.0),
        tau2_scale=np.full(len(study.years) + len(varying), 100.0),
        fixed_rho=0.0,
        beta0_variance=np.full(len(x), 100.0),
        xi_scale=np.full(len(x), 100.0),
        # The paper's 10 is not a proper prior with many covariates.
        xi_dof=max(10.0, len(x) + 2.0),
        drift_variance=np.zeros(len(x)),
        g_shape=np.zeros(len(study.counties)),
        g_rate=np.ones(len(study.counties)),
    )
    counties = pd.Index(study.counties["fips"])
    pairs = np.column_stack([counties.get_indexer(study.adjacency[end]) for end in ("fips", "neighbor")])
    data = Data(n, mean, within, np.array(x), indices)
    return Design(data, priors, pairs, np.ones(shape[0]), offset=np.zeros(len(x)), unit=1.0, floor=-np.inf)


def rounded(values: Array) -> Array:
    """To seven digits. A change of unit then gives the sampler the very same numbers, and so the
    same draws; a difference in the last bit would send the chains another way.
    """
    return values.astype(np.float32).astype(np.float64)


def _scaled(study: Study, name: str) -> Array:
    """Canopy cover in percent, which the paper's priors assume; anything else as a z-score."""
    values = study.covariates[name].to_numpy(float)
    return values if name == CANOPY else rounded((values - values.mean()) / values.std())
