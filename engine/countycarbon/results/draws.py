"""Statistics over draws. The draws of density are read where they lie and never copied whole."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from countycarbon.errors import InputError

INTERVAL = {"lower": 0.025, "upper": 0.975}
SUMMARY = ("mean", "sd", *INTERVAL)


def summarise(draws: np.ndarray) -> dict[str, np.ndarray]:
    """Mean, SD and central 95% interval of each column of a (draw, quantity) array."""
    ordered = np.array(draws.T, order="C")
    # Sorting is vectorised, and several times faster than the selection that np.quantile does.
    ordered.sort()
    columns = {
        "mean": ordered.mean(axis=1, dtype=np.float64),
        "sd": ordered.std(axis=1, ddof=1, dtype=np.float64),
    }
    for name, probability in INTERVAL.items():
        below, share = divmod(probability * (len(draws) - 1), 1)
        low, high = ordered[:, int(below) : int(below) + 2].astype(np.float64).T
        columns[name] = low + share * (high - low)
    return columns


def summarise_signed(draws: np.ndarray, scale: float) -> pd.DataFrame:
    """The summary of a trend or change times `scale`, with the evidence about its sign."""
    table = pd.DataFrame(summarise(draws)) * scale
    table["p_increase"] = (draws > 0).mean(axis=0)
    table["significant"] = (table["lower"] > 0) | (table["upper"] < 0)
    return table


def slopes(draws: np.ndarray) -> np.ndarray:
    """The least-squares slope over consecutive years, from (draw, year, area) to (draw, area)."""
    count = draws.shape[1]
    time = np.arange(count) - (count - 1) / 2
    weights = (time / (time @ time)).astype(draws.dtype)
    # Years equally far from the middle have opposite weights. Subtracting them first keeps the
    # precision of float32, and gives a flat series a slope of exactly zero.
    total = np.zeros_like(draws[:, 0])
    step = np.empty_like(total)
    for early in range(count // 2):
        np.subtract(draws[:, early], draws[:, -1 - early], out=step)
        step *= weights[early]
        total += step
    return total


def year_index(fitted: Sequence[int], year: int) -> int:
    """Where a year lies among the fitted ones."""
    if year not in fitted:
        raise InputError(f"The fit has no year {year!r}. Choose from {fitted[0]} to {fitted[-1]}.")
    return fitted.index(year)


def year_span(fitted: Sequence[int], years: Sequence[int] | None) -> slice:
    """The positions from the first to the last of a pair of years, for a trend or a change."""
    if len(fitted) < 2:
        raise InputError(f"A trend or change needs two years, and this fit has only {fitted[0]}.")
    if years is None:
        return slice(0, len(fitted))
    if np.shape(years) != (2,):
        raise InputError(f"Give the years as a pair, such as ({fitted[0]}, {fitted[-1]}), not {years!r}.")
    first, last = (year_index(fitted, year) for year in years)
    if first >= last:
        raise InputError(f"The first year ({years[0]}) must come before the last ({years[1]}).")
    return slice(first, last + 1)
