"""Summaries of every quantity, and the rule by which a fit has converged."""

from functools import partial
from typing import NamedTuple

import numpy as np

from countycarbon.fitting import posterior
from countycarbon.fitting.progress import Crew
from countycarbon.models.plan import Variable
from countycarbon.sampler.diagnostics import STATISTICS, describe
from countycarbon.sampler.kernel import Array

ENOUGH_ESS = 400
GOOD_RHAT = 1.02
WORST_RHAT = 1.05
REQUIRED_SHARE = 0.99
# The slowest to mix and cheapest to check come first.
GROUPS = ("variances", "county variances", "beta", "eta", "trend", "mu")
_BLOCK = 256
_NOTHING = np.empty((len(STATISTICS), 0))


class Verdict(NamedTuple):
    """One group of quantities. Those that never change have no ESS or R-hat, and are not counted."""

    share_ok: float
    min_ess: float
    max_rhat: float
    converged: bool


class Assessment(NamedTuple):
    variables: dict[str, Variable]  # the trend among them, once it has been checked
    summaries: dict[str, Array]  # by variable: `STATISTICS`, then its dimensions
    verdicts: dict[str, Verdict]

    @property
    def converged(self) -> bool:
        return all(verdict.converged for verdict in self.verdicts.values())


def judge(ess: Array, rhat: Array) -> Verdict:
    ess, rhat = ess[~np.isnan(ess)], rhat[~np.isnan(ess)]
    if not len(ess):
        return Verdict(0.0, np.nan, np.nan, False)
    share = float(np.mean((ess >= ENOUGH_ESS) & (rhat <= GOOD_RHAT)))
    return Verdict(share, ess.min(), rhat.max(), bool(share >= REQUIRED_SHARE and rhat.max() <= WORST_RHAT))


def assess(named: dict[str, Variable], crew: Crew, *, whole: bool) -> Assessment:
    """Summarise and judge group by group; unless `whole`, stop at the first that falls short."""
    result = Assessment(dict(named), {}, {})
    for group in GROUPS:
        if group == "trend":
            result.variables["trend"] = posterior.trend(named["mu"].draws)
        members = {name: v.draws for name, v in result.variables.items() if v.group == group}
        tables = [_summarise(draws, crew) for draws in members.values()]
        for (name, draws), table in zip(members.items(), tables, strict=True):
            result.summaries[name] = table.reshape(len(STATISTICS), *draws.shape[2:])
        mean, *_, ess, rhat = np.concatenate([_NOTHING, *tables], axis=1)
        # No η without a varying covariate, and no trend in a single year.
        if not np.isnan(mean).all():
            result.verdicts[group] = judge(ess, rhat)
        if not (whole or result.converged):
            break
    return result


def with_draws(assessment: Assessment, mu: Array, crew: Crew) -> Assessment:
    """The summaries of a scaled μ and its trend. ESS and R-hat stay those of the chains, which the noise
    of an official total would flatter.
    """
    changed = {"mu": assessment.variables["mu"]._replace(draws=mu), "trend": posterior.trend(mu)}
    summaries, diagnosed = dict(assessment.summaries), STATISTICS.index("ess")
    for name, variable in changed.items():
        fresh = _summarise(variable.draws, crew).reshape(summaries[name].shape)
        summaries[name] = np.concatenate([fresh[:diagnosed], summaries[name][diagnosed:]])
    return Assessment(assessment.variables | changed, summaries, assessment.verdicts)


def _summarise(draws: Array, crew: Crew) -> Array:
    flat = draws.reshape(*draws.shape[:2], -1)
    blocks = (partial(describe, flat[:, :, i : i + _BLOCK]) for i in range(0, flat.shape[2], _BLOCK))
    return np.concatenate([_NOTHING, *crew.run(blocks)], axis=1)
