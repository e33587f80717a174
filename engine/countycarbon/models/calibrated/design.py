"""A study as the calibrated sampler's terms and priors.

Carbon is in units of the mean plot, so that its own unit cannot change the result.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from countycarbon.errors import InputError
from countycarbon.models.arrays import CANOPY, SHARE, columns, neighbours, observed, rounded, summed
from countycarbon.models.calibrated import expectations, parameters
from countycarbon.models.calibrated.effects import effects
from countycarbon.models.calibrated.visits import FIRST, REVISIT, Visits, link, persistence
from countycarbon.models.plan import Plan
from countycarbon.sampler.calibrated.model import Data, Priors, Terms
from countycarbon.sampler.calibrated.sampler import CalibratedSampler
from countycarbon.sampler.kernel import Array
from countycarbon.sampler.waic import Rows
from countycarbon.study.study import Study

# The prior scales of a year's step in a county's walk and in a state's, as shares of the level.
WALK_SCALE, COMMON_SCALE = 0.012, 0.007
# The degrees of freedom of every Student's t.
FREEDOM = 4.0
# The plot variance grows as this power of the level.
VARIANCE_POWER = 1.3
# Shares of the mean that are added to every level, so that none is zero.
SCALE_FLOOR, VARIANCE_FLOOR = 0.1, 0.01
SIZE_FLOOR = 0.02
OWN = 0.0
# The ρ of every layer is J / (J + REACH), so that counties borrow from a like part of any map.
REACH = 5.0
# FIA's shortest cycle: a longer table holds plots more than once.
SHORTEST_CYCLE = 5


class _Likelihood(NamedTuple):
    """Each visit as a value about lead · μ_now − lag · μ_before, and what is expected of each county."""

    rows: Rows
    variance: Array  # (2, J) of first visits and of revisits
    trust: Array  # (2, J) how many plots that counts for
    spread: Array  # (J,) the scale of differences in level
    size: Array  # (J,) the scale of change
    persistence: float | None


def plan(study: Study, response: str, varying: Sequence[str]) -> Plan:
    seen, pairs, logit = observed(study, response), neighbours(study), response == SHARE
    unit = 1.0 if logit else float(np.average(seen["value"], weights=seen["size"]))
    if unit == 0:
        raise InputError(
            "Every plot is zero, so the calibrated model has no level to scale itself by. "
            "Check the carbon column, or use the paper's model."
        )
    group = pd.factorize(study.counties["state"], use_na_sentinel=False)[0]
    visits, x = link(study, seen, group, unit), columns(study)
    names = ("intercept", *study.covariate_names)
    cover = x[names.index(CANOPY)].mean(axis=0) if CANOPY in names else np.zeros(len(group))
    likelihood = (_shares if logit else _densities)(visits, cover, pairs)
    parts = effects(study, varying, likelihood.spread, likelihood.size, logit=logit)
    fixed, areas = [*parts.level, *parts.change], len(group)
    gaussian = visits.weight * (likelihood.rows.variance >= 0)
    data = Data(
        _terms(likelihood, visits),
        np.bincount(visits.kind * areas + visits.area, gaussian, 2 * areas).reshape(2, areas),
        logit,
        np.stack(parts.shapes, axis=1),
        np.array([effect.shape for effect in (*fixed, *parts.layers)]),
        np.array([effect.multiplier / likelihood.size for effect in (*fixed, *parts.layers)]),
        group,
    )
    # With this factor, a layer's spatial part varies about as much between counties as its own part.
    neighbourly = np.sqrt(len(pairs) / areas)
    priors = Priors(
        beta_mean=np.array([effect.mean for effect in fixed]),
        beta_sd=np.array([effect.sd for effect in fixed]),
        scale=np.array([[WALK_SCALE, COMMON_SCALE], *([neighbourly * e.sd, e.sd] for e in parts.layers)]),
        freedom=FREEDOM,
        rho=areas / (areas + REACH),
        g_shape=likelihood.trust / 2,
        g_rate=likelihood.trust / 2 * likelihood.variance,
    )
    linked = bool(visits.kind.any())
    names_of = parameters.Naming(parts, priors.scale, unit, logit, linked, x, study.covariate_names, varying)
    rows = likelihood.rows
    return Plan(
        CalibratedSampler(data, priors, pairs, unit * likelihood.size),
        partial(parameters.variables, names_of),
        parameters.coords(names_of),
        rows._replace(value=rows.value * unit),
        lambda draws: np.float32(unit**2) / draws.g.reshape(*draws.g.shape[:2], -1),
        x,
        {
            "likelihood": "revisits" if linked else "visits",
            "persistence": likelihood.persistence,
            "notes": _notes(study, linked),
        },
    )


def _densities(visits: Visits, cover: Array, pairs: Array) -> _Likelihood:
    """A plot's departure from its county is AR(1), so a revisit tells of μ_now − φ^gap μ_before."""
    areas, first = len(cover), visits.kind == FIRST
    plots, mean, _ = summed(visits.area[first], areas, visits.value[first], visits.weight[first])
    level = expectations.expected_level(plots, plots * mean, cover, pairs)
    likely = expectations.likely_level(plots, plots * mean, level)
    rule = (level + OWN * (likely - level) + VARIANCE_FLOOR) ** VARIANCE_POWER
    variance = np.array([_variance(visits, FIRST, visits.value, rule, 1.0)] * 2)
    trust = np.outer(
        expectations.VARIANCE_PLOTS, np.maximum(variance[FIRST] / (level + VARIANCE_FLOOR) ** 2, 1)
    )
    carry, size, phi = np.zeros(len(first)), np.ones(len(first)), None
    if not first.all():
        phi = persistence(visits, variance[FIRST])
        fresh = 1 - phi ** (2 * np.median(visits.gap[~first]))
        carry[~first] = phi ** visits.gap[~first]
        size[~first] = fresh / (1 - carry[~first] ** 2)
        miss = (visits.value - carry * visits.earlier) * np.sqrt(size)
        variance[REVISIT] = _variance(visits, REVISIT, miss, variance[FIRST], fresh)
    index = visits.kind * areas + visits.area
    value = visits.value - carry * visits.earlier
    rows = Rows(visits.area, visits.now, visits.before, index, np.ones(len(first)), carry, value, size)
    spread = (level + SCALE_FLOOR) / (1 + SCALE_FLOOR)
    return _Likelihood(
        rows, variance, trust, rounded(spread), rounded((likely + SIZE_FLOOR) / (1 + SIZE_FLOOR)), phi
    )


def _shares(visits: Visits, cover: Array, pairs: Array) -> _Likelihood:
    """First visits are binomial. A revisit's change is Gaussian, about p (1 − p) times that in the logit."""
    areas, first = len(cover), visits.kind == FIRST
    plots, mean, _ = summed(visits.area, areas, visits.value, visits.weight)
    share = (plots * mean + 1) / (plots + 2)
    slope = share * (1 - share)
    size = np.ones(len(first))
    variance = np.ones((2, areas))
    value = visits.value - visits.earlier
    if not first.all():
        size[~first] = np.median(visits.gap[~first]) / visits.gap[~first]
        variance[REVISIT] = _variance(visits, REVISIT, value * np.sqrt(size), slope, 0.1)
    index = np.where(first, -1, areas + visits.area)
    lag = np.where(first, 0, slope[visits.area])
    rows = Rows(visits.area, visits.now, visits.before, index, np.where(first, 1, lag), lag, value, size)
    trust = np.outer(expectations.VARIANCE_PLOTS, 0.25 / slope)
    return _Likelihood(rows, variance, trust, np.ones(areas), np.ones(areas), None)


def _variance(visits: Visits, kind: int, miss: Array, rule: Array, guess: float) -> Array:
    mine = visits.kind == kind
    return expectations.plot_variance(visits.area[mine], miss[mine], visits.weight[mine], rule, guess)


def _terms(likelihood: _Likelihood, visits: Visits) -> Terms:
    """The rows summed by county and pair of years, about the series in each county's own scale."""
    rows, years = likelihood.rows, visits.now.max() + 1
    key = (rows.area * years + rows.now) * years + rows.before
    _, one, term = np.unique(key, return_index=True, return_inverse=True)
    n, mean, within = summed(term, len(one), rows.value, visits.weight * rows.size)
    size = likelihood.size[rows.area[one]]
    where = (column[one] for column in (rows.area, rows.now, rows.before, visits.kind))
    return Terms(*where, size * rows.lead[one], size * rows.lag[one], n, mean, within)


def _notes(study: Study, linked: bool) -> list[str]:
    if linked or len(study.years) <= SHORTEST_CYCLE or study.simulated:
        return []
    return [
        f"These plots span {len(study.years)} years, and no plot id joins any two visits. FIA returns to its "
        "plots every 5 to 10 years, and here each return counts as a new plot, so the intervals are too "
        "narrow. A column `plot` mends that."
    ]
