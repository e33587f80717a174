"""Sparse Cholesky factors of eight matrices at once, one in each vector lane."""

from typing import NamedTuple

import numpy as np

from countycarbon.sampler import lanes
from countycarbon.sampler.kernel import Array, kernel
from countycarbon.sampler.lanes import WIDTH, load, repeat, sqrt, store
from countycarbon.sampler.pattern import Pattern


class Systems(NamedTuple):
    """Matrices in groups of eight. For neighbours j and k, the entry is −(coupling + load_j load_k)."""

    diagonal: Array  # (groups, J, 8)
    coupling: Array  # (groups, 8)
    loading: Array  # (groups, J, 8)
    factor: Array  # (groups, entries, 8): L, with the reciprocal of its diagonal
    vector: Array  # (J, 8): the right-hand sides, then the solutions
    noise: Array  # (J, 8)


def allocate(pattern: Pattern, count: int) -> Systems:
    """Room for `count` matrices, each the identity at first."""
    groups, areas = -(-count // WIDTH), len(pattern.degree)
    diagonal = lanes.zeros(groups, areas)
    diagonal += 1
    return Systems(
        diagonal,
        lanes.zeros(groups),
        lanes.zeros(groups, areas),
        lanes.zeros(groups, len(pattern.row)),
        lanes.zeros(areas),
        lanes.zeros(areas),
    )


@kernel
def factorise(pattern: Pattern, systems: Systems, group: int) -> None:
    """Left-looking factorisation: column j gathers the updates of the columns before it.

    Adjacent columns often end in the same rows (a supernode). Four such are applied in one pass.
    """
    factor, work, row = systems.factor[group], systems.vector, pattern.row
    diagonal, loading = systems.diagonal[group], systems.loading[group]
    coupling, zero = load(systems.coupling, group), repeat(0.0)
    first, end = pattern.update_first, pattern.update_end
    for j in range(len(diagonal)):
        store(work, j, zero)
    for j in range(len(diagonal)):
        store(work, j, load(diagonal, j))
        for edge in range(pattern.edge_start[j], pattern.edge_start[j + 1]):
            k = pattern.edge_high[edge]
            store(work, k, zero - coupling - load(loading, j) * load(loading, k))
        update, last = np.int64(pattern.update_start[j]), np.int64(pattern.update_start[j + 1])
        while update < last:
            a = np.int64(first[update])
            length = np.int64(end[update]) - a
            fa = load(factor, a)
            if pattern.update_run[update] >= 4:
                b, c, d = (
                    np.int64(first[update + 1]),
                    np.int64(first[update + 2]),
                    np.int64(first[update + 3]),
                )
                fb, fc, fd = load(factor, b), load(factor, c), load(factor, d)
                for i in range(length):
                    k = row[np.uint64(a + i)]
                    value = load(work, k) - fa * load(factor, a + i) - fb * load(factor, b + i)
                    store(work, k, value - fc * load(factor, c + i) - fd * load(factor, d + i))
                update += 4
            else:
                for i in range(length):
                    k = row[np.uint64(a + i)]
                    store(work, k, load(work, k) - fa * load(factor, a + i))
                update += 1
        scale = repeat(1.0) / sqrt(load(work, j))
        store(factor, pattern.column_start[j], scale)
        for entry in range(pattern.column_start[j] + np.uint32(1), pattern.column_start[j + 1]):
            store(factor, entry, load(work, row[entry]) * scale)
            store(work, row[entry], zero)


@kernel
def forward(pattern: Pattern, factor: Array, vector: Array) -> None:
    """vector ← L⁻¹ vector."""
    row, start = pattern.row, pattern.column_start
    for j in range(len(vector)):
        value = load(vector, j) * load(factor, start[j])
        store(vector, j, value)
        for entry in range(start[j] + np.uint32(1), start[j + 1]):
            store(vector, row[entry], load(vector, row[entry]) - value * load(factor, entry))


@kernel
def backward(pattern: Pattern, factor: Array, vector: Array, noise: Array) -> None:
    """vector ← L′⁻¹ (vector + noise)."""
    row, start = pattern.row, pattern.column_start
    for j in range(len(vector) - 1, -1, -1):
        value = load(vector, j) + load(noise, j)
        for entry in range(start[j] + np.uint32(1), start[j + 1]):
            value = value - load(factor, entry) * load(vector, row[entry])
        store(vector, j, value * load(factor, start[j]))


@kernel
def solve(pattern: Pattern, systems: Systems, group: int) -> None:
    """Replace `vector` b by L′⁻¹(L⁻¹b + noise): for standard normal noise, a draw with precision
    LL′ and linear term b.
    """
    forward(pattern, systems.factor[group], systems.vector)
    backward(pattern, systems.factor[group], systems.vector, systems.noise)
