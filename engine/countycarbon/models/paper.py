"""The model of Shannon et al., with their priors."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from countycarbon.models.arrays import scaled
from countycarbon.sampler.chains import Design
from countycarbon.sampler.kernel import Array
from countycarbon.sampler.model import Data, Priors
from countycarbon.study.study import Study


def design(study: Study, varying: Sequence[str], starts: Array) -> Design:
    shape = (len(study.counties), len(study.years))
    n = np.diff(starts)
    cell, carbon = np.repeat(np.arange(len(n)), n), study.plots["carbon"].to_numpy(float)
    mean = np.bincount(cell, carbon, len(n)) / np.maximum(n, 1)
    within = np.bincount(cell, (carbon - mean[cell]) ** 2, len(n))
    columns = [np.ones(len(n)), *(scaled(study, name) for name in study.covariate_names)]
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
