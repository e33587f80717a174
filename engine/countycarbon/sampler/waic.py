"""Each plot's share of WAIC (Vehtari, Gelman and Gabry 2017), without the plots × draws matrix."""

import math
from typing import NamedTuple

import numpy as np

from countycarbon.sampler.kernel import Array, kernel

_FAST_RANGE = 32.0
_TAYLOR = tuple(1 / math.factorial(k) for k in range(12, -1, -1))


class Rows(NamedTuple):
    """One value for each plot, about z = lead · μ_now − lag · μ_before, sorted by area. Equal rows that
    follow each other are evaluated once.

    A value is Gaussian with `size` times the precision that `variance` points to. Where that is negative,
    it is a share of `size` trials whose logit is z.
    """

    area: Array
    now: Array
    before: Array
    variance: Array
    lead: Array
    lag: Array
    value: Array
    size: Array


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
def pointwise(mu: Array, precision: Array, rows: Rows, elpd: Array, p: Array) -> None:
    """Write `elpd` and `p` for the rows of some areas.

    Args:
        mu: draws by (area, year, draw); logits for shares.
        precision: and its logarithm, by (2, variance, draw).
    """
    count = mu.shape[2]
    work = np.empty((3, count))
    centre, softplus, density = work[0], work[1], work[2]
    for i in range(len(elpd)):
        j, now, before, k = rows.area[i], rows.now[i], rows.before[i], rows.variance[i]
        value, size, last = rows.value[i], rows.size[i], max(i - 1, 0)
        if i == 0 or j != rows.area[last] or now != rows.now[last] or before != rows.before[last]:
            lead, lag = rows.lead[i], rows.lag[i]
            for s in range(count):
                centre[s] = lead * mu[j, now, s] - lag * mu[j, before, s]
            for s in range(count if k < 0 else 0):
                softplus[s] = max(centre[s], 0.0) + math.log(1 + math.exp(-abs(centre[s])))
        elif value == rows.value[last] and size == rows.size[last]:
            elpd[i], p[i] = elpd[last], p[last]
            continue
        mean = squares = total = 0.0
        if k < 0:
            for s in range(count):
                density[s] = size * (value * centre[s] - softplus[s])
        else:
            constant = math.log(size / (2 * math.pi))
            for s in range(count):
                miss = value - centre[s]
                density[s] = (constant + precision[1, k, s] - size * precision[0, k, s] * miss * miss) / 2
        for s in range(count):
            mean += density[s]
        mean /= count
        for s in range(count):
            squares += (density[s] - mean) * (density[s] - mean)
            total += _exp(density[s] - mean)
        shift = mean
        if squares > _FAST_RANGE * _FAST_RANGE:
            total = 0.0
            for s in range(count):
                shift = max(shift, density[s])
            for s in range(count):
                total += math.exp(density[s] - shift)
        p[i] = squares / (count - 1)
        elpd[i] = shift + math.log(total / count) - p[i]
