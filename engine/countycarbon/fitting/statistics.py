"""The summaries that a fit carries, so that opening one computes nothing."""

from functools import partial

import numpy as np
import xarray as xr

from countycarbon.fitting.convergence import GROUPS, Assessment, Verdict
from countycarbon.fitting.progress import Crew
from countycarbon.sampler import waic
from countycarbon.sampler.chains import Design
from countycarbon.sampler.diagnostics import STATISTICS
from countycarbon.sampler.kernel import Array
from countycarbon.sampler.sweep import Draws

_COUNTIES_PER_TASK = 16


def pointwise_waic(draws: Draws, starts: Array, carbon: Array, crew: Crew) -> tuple[Array, Array]:
    """Each plot's elpd and effective number of parameters."""
    years, counties = draws.mu.shape[2:]
    mu, g = draws.mu.reshape(-1, years, counties), draws.g.reshape(-1, counties)
    by_year = _with_logarithm(1 / draws.sigma2.reshape(-1, years).T)
    elpd, p = np.empty(len(carbon)), np.empty(len(carbon))

    def score(first: int) -> None:
        block = slice(first, first + _COUNTIES_PER_TASK)
        means = np.array(mu[:, :, block].copy().T, np.float64, order="C")
        waic.pointwise(
            means, by_year, _with_logarithm(g[:, block].T), starts[first * years :], carbon, elpd, p
        )

    crew.run(partial(score, first) for first in range(0, counties, _COUNTIES_PER_TASK))
    return elpd, p


def _with_logarithm(values: Array) -> Array:
    return np.array([values, np.log(values)], order="C")


def dataset(
    assessment: Assessment, design: Design, elpd: Array, p: Array, posterior: xr.Dataset
) -> xr.Dataset:
    """`<variable>_<statistic>` for each variable and the trend, `u_mean`, `waic_*` and `group_*`."""
    columns: dict[str, tuple[tuple[str, ...], Array]] = {
        f"{name}_{statistic}": (variable.dims, values)
        for name, variable in assessment.variables.items()
        for statistic, values in zip(STATISTICS, assessment.summaries[name], strict=True)
    }
    mu, beta, eta = (assessment.summaries[name][0] for name in ("mu", "beta", "eta"))
    x = design.data.x - design.offset[:, None, None]
    regression = np.einsum("ptj,tp->tj", x, beta) + np.einsum("qtj,qj->tj", x[design.data.varying], eta)
    columns["u_mean"] = (("year", "county"), mu - regression)
    columns["waic_elpd"], columns["waic_p"] = (("plot",), elpd), (("plot",), p)
    groups = [group for group in reversed(GROUPS) if group in assessment.verdicts]
    for field in Verdict._fields:
        columns[f"group_{field}"] = (
            ("group",),
            np.array([getattr(assessment.verdicts[g], field) for g in groups]),
        )
    coords = {name: posterior[name].to_numpy() for name in ("year", "county", "coefficient", "varying")}
    return xr.Dataset(columns, coords={**coords, "group": groups})
