"""Visits as first visits and revisits, with the weight that each has in the likelihood."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from countycarbon.models.arrays import rounded, summed
from countycarbon.sampler.kernel import Array
from countycarbon.study.calendar import visit_weights
from countycarbon.study.study import Study

FIRST, REVISIT = 0, 1
# What is known of permanent plots counts for this many pairs, so that a handful cannot mislead.
USUAL_PERSISTENCE, USUAL_PAIRS = 0.98, 3.0
MOST_PERSISTENCE = 0.9995
# A visit of less than this share of its county's mean weight lies where plots were added to the grid.
CROWDED = 0.6


class Visits(NamedTuple):
    """One entry for each observation."""

    area: Array
    now: Array
    before: Array  # the year of the plot's last visit; for a first visit, `now`
    value: Array
    earlier: Array  # the value at that visit; for a first visit, zero
    weight: Array

    @property
    def kind(self) -> Array:
        return (self.now > self.before).astype(np.int64)

    @property
    def gap(self) -> Array:
        return self.now - self.before


def link(study: Study, seen: pd.DataFrame, group: Array, unit: float) -> Visits:
    """Join each observation to its plot's last one. Values are in multiples of `unit`."""
    area, now = seen["area"].to_numpy(), seen["now"].to_numpy()
    value, plot = rounded(seen["value"].to_numpy(float) / unit), np.arange(len(seen))
    if "plot" in study.plots:
        names = pd.factorize(study.plots["plot"].loc[seen.index])[0]
        plot = pd.factorize(np.where(names < 0, -1 - plot, names * len(group) + area))[0]
    order = np.lexsort((now, plot))
    again = np.flatnonzero((np.diff(plot[order]) == 0) & (np.diff(now[order]) > 0))
    last = np.arange(len(seen))
    last[order[again + 1]] = order[again]
    weight = pd.Series(visit_weights(study), study.plots.index).loc[seen.index] * seen["size"]
    visits = Visits(area, now, now[last], value, value[last] * (now > now[last]), weight.to_numpy(float))
    return visits._replace(weight=rounded(_effective(visits, plot, group[area] * len(study.years) + now)))


def _effective(visits: Visits, plot: Array, cohort: Array) -> Array:
    """Weights that keep each year representative, and add up to no more than the visits are worth."""
    weight = np.where(visits.kind == FIRST, _plot_weights(visits, plot, cohort), visits.weight)
    county = visits.area * 2 + visits.kind
    weight = weight / _means(county, weight)
    # The design effect of each year's weights: Kish's, or more where the heavy visits are also the far ones.
    value = visits.value - visits.earlier
    far = (value - _means(county, value, weight)) ** 2
    effects = [_means(cohort * 2 + visits.kind, weight, weight * by) for by in (1, far)]
    return weight / np.maximum(np.maximum(*effects), 1)


def _plot_weights(visits: Visits, plot: Array, cohort: Array) -> Array:
    """The weight of each visit's plot, which tells of its county's level once however often it is seen.

    A plot that was missed in one year and seen in another must not count both for itself and through the
    weights of those seen in its place. So plots of one kind add up to their visits' weights, each over the
    number of visits that is usual in that year. Within a kind, a plot counts by its mean weight.
    """
    seen, own = np.bincount(plot)[plot], _means(plot, visits.weight)
    forested = _means(plot, visits.value) > 0
    crowded = _means(plot, visits.weight < CROWDED * _means(visits.area, visits.weight)) > 0
    kind = 4 * visits.area + 2 * forested + crowded
    return own * _means(kind, visits.weight / _means(cohort, seen)) / _means(kind, own / seen)


def _means(group: Array, values: Array, weight: Array | None = None) -> Array:
    """For each value, the mean of its group."""
    return summed(group, group.max() + 1, values, np.ones(len(group)) if weight is None else weight)[1][group]


def persistence(visits: Visits, variance: Array) -> float:
    """φ: the share of a plot's departure from its county that is left after a year.

    It is the least-squares fit of φ^gap to all pairs of visits, given each county's plot `variance`.
    """
    again = visits.kind == REVISIT
    area, gap, weight = visits.area[again], visits.gap[again], visits.weight[again]
    now, then = (
        values - _means(area, values, weight) for values in (visits.value[again], visits.earlier[again])
    )
    squares, products = (np.bincount(gap, weight * then * other / variance[area]) for other in (then, now))
    gaps = np.arange(len(squares))
    known = USUAL_PAIRS * np.bincount(gap) / len(gap)
    squares, products = squares + known, products + known * USUAL_PERSISTENCE**gaps
    found = minimize_scalar(
        lambda phi: squares @ phi ** (2 * gaps) - 2 * products @ phi**gaps,
        bounds=(0, MOST_PERSISTENCE),
        options={"xatol": 1e-6},
    )
    return round(float(found.x), 4)
