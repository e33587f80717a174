"""log|R(ρ)|, which depends on the map alone, as a table over logit ρ."""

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


def tabulate(pattern: Pattern) -> Array:
    """The table that `log_determinant` reads."""
    systems = cholesky.allocate(pattern, WIDTH)
    systems.diagonal[0] = pattern.degree[:, None]
    groups = int(-2 * _FIRST / _STEP) // WIDTH + 1
    table = np.empty((groups, WIDTH))
    for values, logits in zip(
        table, _FIRST + _STEP * np.arange(table.size).reshape(table.shape), strict=True
    ):
        systems.coupling[0] = 1 / (1 + np.exp(-logits))
        cholesky.factorise(pattern, systems, 0)
        values[:] = -2 * np.log(systems.factor[0, pattern.column_start[:-1]]).sum(axis=0)
    return table.ravel()


@kernel
def log_determinant(table: Array, logit: float) -> float:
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
        total += table[first + node] * above / below
    return total
