"""Each plot's share of WAIC (Vehtari, Gelman and Gabry 2017), without the plots × draws matrix."""

import math

import numpy as np

from countycarbon.sampler.kernel import Array, kernel

_FAST_RANGE = 32.0
_TAYLOR = tuple(1 / math.factorial(k) for k in range(12, -1, -1))


@kernel
def _exp(x: float) -> float:
    """exp(x) to 1e-11 for |x| ≤ 32, in arithmetic that vectorises where a call to libm does not."""
    y = 0.0
    for coefficient in _TAYLOR:
        y = y * (x / 64) + coefficient
    for _ in range(6):
        y *= y
    return y


@kernel
def pointwise(
    mu: Array, year_precision: Array, area_precision: Array, start: Array, y: Array, elpd: Array, p: Array
) -> None:
    """Write `elpd` and `p` for the plots of some areas.

    Args:
        mu: draws by (area, year, draw).
        year_precision: 1/σ² and its logarithm, by (2, year, draw).
        area_precision: g and its logarithm, by (2, area, draw).
        start: where each cell's plots begin in `y`, by area and then year, and where the last ends.
        y: plot values, sorted within a cell so that equal ones are evaluated once.
    """
    areas, years, size = mu.shape
    level, curvature, density = np.empty(size), np.empty(size), np.empty(size)
    for j in range(areas):
        for t in range(years):
            first, end, centre = start[j * years + t], start[j * years + t + 1], mu[j, t]
            for s in range(size):
                level[s] = (year_precision[1, t, s] + area_precision[1, j, s] - np.log(2 * np.pi)) / 2
                curvature[s] = year_precision[0, t, s] * area_precision[0, j, s] / 2
            for i in range(first, end):
                if i > first and y[i] == y[i - 1]:
                    elpd[i], p[i] = elpd[i - 1], p[i - 1]
                    continue
                value, mean, squares, total = y[i], 0.0, 0.0, 0.0
                for s in range(size):
                    density[s] = level[s] - curvature[s] * (value - centre[s]) ** 2
                    mean += density[s]
                mean /= size
                for s in range(size):
                    squares += (density[s] - mean) ** 2
                    total += _exp(density[s] - mean)
                shift = mean
                if squares > _FAST_RANGE**2:
                    total = 0.0
                    for s in range(size):
                        shift = max(shift, density[s])
                    for s in range(size):
                        total += np.exp(density[s] - shift)
                p[i] = squares / (size - 1)
                elpd[i] = shift + np.log(total / size) - p[i]
