"""The model of Shannon et al., with their priors; and its structure on the logit of a share."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from countycarbon.models import notes
from countycarbon.models.arrays import SHARE, columns, neighbours, observed, summed
from countycarbon.models.plan import Plan, Variable
from countycarbon.sampler.kernel import Array
from countycarbon.sampler.paper.model import Data, Priors
from countycarbon.sampler.paper.sampler import PaperSampler
from countycarbon.sampler.paper.sweep import Draws
from countycarbon.sampler.waic import Rows
from countycarbon.study.study import Study

# The paper's priors are in Mg/ha. On the logit these take their place: the prior means of the variances of
# the first year's u, of its later steps and of β's steps, and the variance of β_0.
LOGIT_LEVEL, LOGIT_CHANGE, LOGIT_STEP, LOGIT_START = 0.5, 0.01, 0.01, 25.0
# That of η is wide, as the paper's is. If η can all but vanish, its ρ mixes five times as slowly.
LOGIT_VARYING = 4.0


def plan(study: Study, response: str, varying: Sequence[str]) -> Plan:
    seen = observed(study, response)
    data = arrays(study, seen, varying, binomial=response == SHARE)
    area, now, value, size = (seen[name].to_numpy() for name in ("area", "now", "value", "size"))
    variance = np.full(len(seen), -1) if data.binomial else now
    rows = Rows(area, now, now, variance, np.ones(len(seen)), np.zeros(len(seen)), value, size)
    return Plan(
        PaperSampler(data, priors(data), neighbours(study)),
        partial(_variables, binomial=data.binomial),
        {},
        rows,
        lambda draws: draws.sigma2,
        data.x,
        {"likelihood": "visits", "notes": notes.of_response(study, response) + notes.of_paper(study)},
    )


def arrays(study: Study, seen: pd.DataFrame, varying: Sequence[str], *, binomial: bool = False) -> Data:
    """The observations as sufficient statistics. One that covers part of a plot counts for that part."""
    x = columns(study)
    _, years, areas = x.shape
    cell = (seen["now"] * areas + seen["area"]).to_numpy()
    sums = summed(cell, years * areas, seen["value"].to_numpy(float), seen["size"].to_numpy(float))
    n, mean, within = (a.reshape(years, areas) for a in sums)
    indices = np.array([1 + study.covariate_names.index(name) for name in varying], np.int64)
    return Data(n, mean, within, x, indices, binomial)


def priors(data: Data) -> Priors:
    size, years, _ = data.x.shape
    fields = years + len(data.varying)
    published = Priors(
        sigma2_shape=2.0,
        sigma2_scale=100.0,
        tau2_shape=np.full(fields, 2.0),
        tau2_scale=np.full(fields, 100.0),
        beta0_variance=np.full(size, 100.0),
        xi_scale=np.full(size, 100.0),
        # The paper's 10 is not a proper prior with many covariates.
        xi_dof=max(10.0, size + 2.0),
    )
    if not data.binomial:
        return published
    # A coefficient of this variance moves the logit by about 1.
    unit: Array = 1 / (data.x**2).mean(axis=(1, 2))
    return published._replace(
        tau2_scale=np.array(
            [LOGIT_LEVEL, *[LOGIT_CHANGE] * (years - 1), *(LOGIT_VARYING * unit[data.varying])]
        ),
        beta0_variance=LOGIT_START * unit,
        xi_scale=(published.xi_dof - size - 1) * LOGIT_STEP * unit,
    )


def _variables(draws: Draws, *, binomial: bool) -> dict[str, Variable]:
    years = draws.mu.shape[2]
    steps = np.diagonal(np.linalg.inv(draws.xi_precision), axis1=2, axis2=3)
    named = {
        "mu": Variable("mu", ("year", "county"), draws.mu),
        "beta": Variable("beta", ("year", "coefficient"), draws.beta[:, :, 1:]),
        "beta0": Variable("beta", ("coefficient",), draws.beta[:, :, 0]),
        "eta": Variable("eta", ("varying", "county"), draws.eta),
        "sigma2": Variable("variances", ("year",), draws.sigma2),
        "tau2_omega": Variable("variances", ("year",), draws.tau2[:, :, :years]),
        "rho_omega": Variable("variances", (), draws.rho[:, :, 0]),
        "tau2_eta": Variable("variances", ("varying",), draws.tau2[:, :, years:]),
        "rho_eta": Variable("variances", ("varying",), draws.rho[:, :, 1:]),
        "sigma2_xi": Variable("variances", ("coefficient",), steps),
    }
    if binomial:
        del named["sigma2"]
    return named
