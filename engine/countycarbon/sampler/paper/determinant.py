"""log|R(ρ)| and the factor of R(ρ), which depend on the map alone, as tables over logit ρ."""

from typing import NamedTuple

import numpy as np

from countycarbon.sampler import cholesky
from countycarbon.sampler.kernel import Array, kernel
from countycarbon.sampler.lanes import WIDTH
from countycarbon.sampler.pattern import Pattern

# ρ stays within 2e-9 of 0 and 1; the uniform prior has no more mass than that beyond.
LOGIT_LIMIT = 20.0
_STEP = 0.125
_NODES = 6
_FIRST = -LOGIT_LIMIT - _STEP * _NODES / 2
_FACTOR_RANGE = (-5.0, 10.0)
_FACTOR_STEP = 2 * _STEP


class Tables(NamedTuple):
    log_determinants: Array  # at logit ρ = _FIRST, _FIRST + _STEP, …
    factors: Array  # as in `Systems.factor`, at every second of those nodes in `_FACTOR_RANGE`


def tabulate(pattern: Pattern) -> Tables:
    systems = cholesky.allocate(pattern, WIDTH)
    systems.diagonal[0] = pattern.degree[:, None]
    groups = int(-2 * _FIRST / _STEP) // WIDTH + 1
    determinants, factors = [], []
    for logits in _FIRST + _STEP * np.arange(groups * WIDTH).reshape(groups, WIDTH):
        systems.coupling[0] = 1 / (1 + np.exp(-logits))
        cholesky.factorise(pattern, systems, 0)
        determinants.append(-2 * np.log(systems.factor[0, pattern.column_start[:-1]]).sum(axis=0))
        for lane in np.flatnonzero((logits >= _FACTOR_RANGE[0]) & (logits <= _FACTOR_RANGE[1])):
            if logits[lane] % _FACTOR_STEP == 0:
                factors.append(systems.factor[0, :, lane].astype(np.float32))
    return Tables(np.concatenate(determinants), np.array(factors))


@kernel
def interpolate_factor(tables: Tables, logit: float) -> Array:
    """Nearly the Cholesky factor of R(ρ); beyond the table's range, the factor at its end."""
    position = (min(max(logit, _FACTOR_RANGE[0]), _FACTOR_RANGE[1]) - _FACTOR_RANGE[0]) / _FACTOR_STEP
    node = min(int(position), len(tables.factors) - 2)
    below, above = tables.factors[node], tables.factors[node + 1]
    factor = np.empty(len(below))
    for entry in range(len(factor)):
        factor[entry] = below[entry] + (position - node) * (above[entry] - below[entry])
    return factor


@kernel
def log_determinant(tables: Tables, logit: float) -> float:
    """Lagrange interpolation through the six nearest nodes."""
    position = (logit - _FIRST) / _STEP
    first = int(position) - _NODES // 2 + 1
    total = 0.0
    for node in range(_NODES):
        above = below = 1.0
        for other in range(_NODES):
            if other != node:
                above *= position - first - other
                below *= node - other
        total += tables.log_determinants[first + node] * above / below
    return total
