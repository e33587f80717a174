"""What an estimator says about one replicate: all that the scores need, and no more."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from countycarbon.results.fit import Fit


class Estimates(NamedTuple):
    """Estimates with their 95% intervals; NaN where the estimator has none.

    Attributes:
        density: mean, lower and upper bound, each by county and year.
        trend: mean, lower and upper bound, each by county.
        converged: 1 or 0 for a sampled model, NaN for an estimator with a closed form.
    """

    density: np.ndarray
    trend: np.ndarray
    converged: float = np.nan


def from_fit(fit: Fit) -> Estimates:
    """The posterior means and central intervals of a fit."""
    parts = ("mean", "lower", "upper")
    density = [fit.statistics[f"mu_{part}"].transpose("county", "year") for part in parts]
    trend = [fit.statistics[f"trend_{part}"] for part in parts]
    return Estimates(np.array(density), np.array(trend), float(fit.converged))


def trend_weights(years: int) -> np.ndarray:
    """Weights whose product with yearly values is their least-squares slope; NaN for one year."""
    centred = np.arange(years) - (years - 1) / 2
    return centred / (centred @ centred) if years > 1 else np.full(1, np.nan)
