"""The level and the plot variance to expect in each county, worked out before sampling."""

from typing import NamedTuple

import numpy as np

from countycarbon.models.arrays import rounded, summed
from countycarbon.models.calibrated.visits import FIRST, Visits
from countycarbon.sampler.kernel import Array

# Against a county's neighbours, the line in canopy cover counts for this many plots.
LINE_PLOTS = 20.0
# The plot variance grows as this power of the level, and that rule counts for at least this many plots.
VARIANCE_POWER, VARIANCE_PLOTS = 1.3, 100.0
# Nor is it under this share of the county's own: one forest plot in a desert would pass for a great change.
LEAST_OWN = 0.3
# Shares of the mean that are added to every level, so that none is zero.
SPREAD_FLOOR, SIZE_FLOOR, VARIANCE_FLOOR = 0.1, 0.02, 0.01
# Counties differ from their expected level by at least this share of it.
LEAST_DEPARTURE = 0.1
# A county of this many hectares averages over so little land that it has twice a large one's variance.
SMALL_COUNTY = 100_000.0


class Expected(NamedTuple):
    """By county."""

    spread: Array  # the scale of differences in level
    size: Array  # the scale of change
    variance: Array  # of a plot
    trust: Array  # how many plots that variance counts for


def smallness(hectares: Array) -> Array:
    """How much further than the middling county each may lie from what is expected of it."""
    variance = 1 + SMALL_COUNTY / np.maximum(np.nan_to_num(hectares, nan=SMALL_COUNTY), SMALL_COUNTY / 100)
    return rounded(np.sqrt(variance / np.median(variance)))


def of_density(visits: Visits, cover: Array, pairs: Array, small: Array) -> Expected:
    """A county's own plots set its scale of change alone. If they set more, low plots by chance would earn
    it a tight prior and a high weight, and pull the whole map down.
    """
    first = visits.kind == FIRST
    plots, mean, _ = summed(visits.area[first], len(cover), visits.value[first], visits.weight[first])
    level = _raised_by_neighbours(_line(plots, plots * mean, cover), plots, plots * mean, pairs)
    floored = level + VARIANCE_FLOOR
    variance = plot_variance(visits, FIRST, visits.value, floored**VARIANCE_POWER * small, 1.0)
    noise = variance / floored**2
    excess = plots * ((mean - level) / floored) ** 2 - noise * (plots > 0)
    departure = max(np.sum(excess / noise) / np.sum(plots / noise), LEAST_DEPARTURE**2)
    worth = noise / (departure * small**2)
    likely = (plots * mean + worth * level) / (plots + worth)
    return Expected(
        rounded((level + SPREAD_FLOOR) / (1 + SPREAD_FLOOR)),
        rounded((likely + SIZE_FLOOR) / (1 + SIZE_FLOOR)),
        variance,
        # Where forest is rare, a county's own variance rests on a few plots and rises with its mean.
        VARIANCE_PLOTS * np.maximum(noise, 1) / small**2,
    )


def of_share(visits: Visits, areas: int) -> Expected:
    """On the logit every county has one scale. The variance is p (1 − p), which is also the logit's slope."""
    plots, mean, _ = summed(visits.area, areas, visits.value, visits.weight)
    share = (plots * mean + 1) / (plots + 2)
    variance = share * (1 - share)
    return Expected(np.ones(areas), np.ones(areas), variance, VARIANCE_PLOTS / (4 * variance))


def plot_variance(visits: Visits, kind: int, values: Array, rule: Array, guess: float) -> Array:
    """`rule` times the factor that fits the spread of `values` within counties, for one kind of visit.

    `guess` is the factor of one imaginary plot, which keeps this positive where all plots are alike.
    """
    area, values, weight = (a[visits.kind == kind] for a in (visits.area, values, visits.weight))
    plots, _, within = summed(area, len(rule), values, weight)
    freedom = plots - np.bincount(area, weight**2, len(rule)) / np.where(plots > 0, plots, 1)
    pooled = rule * (within.sum() + guess) / (freedom @ rule + 1)
    return rounded(np.maximum(pooled, LEAST_OWN * within / (plots + 1)))


def _line(plots: Array, total: Array, cover: Array) -> Array:
    """The plots' least-squares line in their county's mean cover, with neither term below zero."""
    typical, mean = np.average(cover, weights=plots), total.sum() / plots.sum()
    spread = plots @ (cover - typical) ** 2
    slope = np.clip(total @ (cover - typical) / spread, 0, mean / typical) if spread > 1e-9 else 0.0
    return np.maximum(mean + slope * (cover - typical), 0)


def _raised_by_neighbours(line: Array, plots: Array, total: Array, pairs: Array) -> Array:
    own, other = np.concatenate([pairs, pairs[:, ::-1]]).T
    found, expected = (np.bincount(own, a[other], len(plots)) + LINE_PLOTS for a in (total, plots * line))
    return line * np.maximum(found / expected, 1)
