"""The summaries that a fit carries, so that opening one computes nothing."""

from functools import partial

import numpy as np
import xarray as xr

from countycarbon.fitting.convergence import GROUPS, Assessment, Verdict
from countycarbon.fitting.progress import Crew
from countycarbon.sampler import waic
from countycarbon.sampler.diagnostics import STATISTICS
from countycarbon.sampler.kernel import Array

_COUNTIES_PER_TASK = 16
# A share that is kept as 0 or 100 percent is taken to be this far from it: the last digit of a float32.
_NEAREST_PERCENT = 1e-5


def pointwise_waic(mu: Array, variance: Array, rows: waic.Rows, crew: Crew) -> tuple[Array, Array]:
    """Each row's elpd and effective number of parameters, from draws whose first axes are chain and draw."""
    years, counties = mu.shape[2:]
    mu, variance = mu.reshape(-1, years, counties), variance.reshape(-1, variance.shape[2])
    shares = bool((rows.variance < 0).any())
    order = np.argsort((rows.area * years + rows.now) * years + rows.before, kind="stable")
    starts = np.searchsorted(rows.area[order], np.arange(counties + _COUNTIES_PER_TASK))
    result = np.empty((2, len(order)))

    def score(first: int) -> None:
        chosen = order[starts[first] : starts[first + _COUNTIES_PER_TASK]]
        part = waic.Rows(*(column[chosen] for column in rows))
        used, which = np.unique(np.maximum(part.variance, 0), return_inverse=True)
        part = part._replace(area=part.area - first, variance=np.where(part.variance < 0, -1, which))
        means = np.array(mu[:, :, first : first + _COUNTIES_PER_TASK].copy().T, np.float64, order="C")
        precisions = 1 / variance[:, used].T.astype(np.float64)
        elpd, p = np.empty((2, len(chosen)))
        both = np.array([precisions, np.log(precisions)], order="C")
        waic.pointwise(logit(means) if shares else means, both, part, elpd, p)
        result[:, chosen] = elpd, p

    crew.run(partial(score, first) for first in range(0, counties, _COUNTIES_PER_TASK))
    return result[0], result[1]


def logit(percent: Array) -> Array:
    percent = np.clip(percent, _NEAREST_PERCENT, 100 - _NEAREST_PERCENT)
    return np.log(percent / (100 - percent))


def unexplained(assessment: Assessment, x: Array, varying: list[int], *, shares: bool) -> Array:
    """What is left of the mean of μ after β and η. For shares it is on the logit, as they are."""
    mu, beta, eta = (assessment.summaries[name][0] for name in ("mu", "beta", "eta"))
    regression = np.einsum("ptj,tp->tj", x, beta) + np.einsum("qtj,qj->tj", x[varying], eta)
    return (logit(mu) if shares else mu) - regression


def dataset(assessment: Assessment, u: Array, elpd: Array, p: Array, posterior: xr.Dataset) -> xr.Dataset:
    """`<variable>_<statistic>` for each variable and the trend, `u_mean`, `waic_*` and `group_*`."""
    columns: dict[str, tuple[tuple[str, ...], Array]] = {
        f"{name}_{statistic}": (variable.dims, values)
        for name, variable in assessment.variables.items()
        for statistic, values in zip(STATISTICS, assessment.summaries[name], strict=True)
    }
    columns["u_mean"] = (("year", "county"), u)
    columns["waic_elpd"], columns["waic_p"] = (("plot",), elpd), (("plot",), p)
    groups = [group for group in reversed(GROUPS) if group in assessment.verdicts]
    for field in Verdict._fields:
        columns[f"group_{field}"] = (
            ("group",),
            np.array([getattr(assessment.verdicts[g], field) for g in groups]),
        )
    coords = {name: posterior[name].to_numpy() for name in posterior.coords if name not in ("chain", "draw")}
    return xr.Dataset(columns, coords={**coords, "group": groups})
