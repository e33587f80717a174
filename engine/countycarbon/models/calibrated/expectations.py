"""The level and the plot variance to expect in each county, worked out before sampling."""

import numpy as np

from countycarbon.models.arrays import rounded, summed
from countycarbon.sampler.kernel import Array

# Against a county's neighbours, the line in canopy cover counts for this many plots.
LINE_PLOTS = 20.0
# Against a county's own plots, the level to expect counts for this many.
LEVEL_PLOTS = 20.0
VARIANCE_PLOTS = [100.0, 100.0]


def expected_level(plots: Array, total: Array, cover: Array, pairs: Array) -> Array:
    """The plots' line in their county's cover, and more where a county's neighbours lie above that line.

    A county's own plots hardly count: if they did, low plots by chance would earn it a tight prior.
    """
    line = _line(plots, total, cover)
    own, other = np.concatenate([pairs, pairs[:, ::-1]]).T
    found, expected = (np.bincount(own, a[other], len(plots)) + LINE_PLOTS for a in (total, plots * line))
    return line * np.maximum(found / expected, 1)


def _line(plots: Array, total: Array, cover: Array) -> Array:
    """By least squares, with neither term below zero."""
    typical, mean = np.average(cover, weights=plots), total.sum() / plots.sum()
    spread = plots @ (cover - typical) ** 2
    slope = np.clip(total @ (cover - typical) / spread, 0, mean / typical) if spread > 1e-9 else 0.0
    return np.maximum(mean + slope * (cover - typical), 0)


def likely_level(plots: Array, total: Array, expected: Array) -> Array:
    """A first guess at each county's level, from its own plots too."""
    return (total + LEVEL_PLOTS * expected) / (plots + LEVEL_PLOTS)


def plot_variance(area: Array, miss: Array, weight: Array, rule: Array, guess: float) -> Array:
    """`rule` times the factor that fits the spread of `miss` within counties.

    `guess` is the factor of one imaginary plot, which keeps this positive where all plots are alike.
    """
    _, _, within = summed(area, len(rule), miss, weight)
    plots = np.bincount(area, weight, len(rule))
    freedom = plots - np.bincount(area, weight**2, len(rule)) / np.where(plots > 0, plots, 1)
    return rounded(rule * (within.sum() + guess) / (freedom @ rule + 1))
