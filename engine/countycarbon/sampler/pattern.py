"""The map as a sparse matrix: a fill-reducing order, and the pattern of its Cholesky factor.

Every large system in the sampler has the non-zeros of R(ρ) = D − ρW, so this is done once per fit.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from countycarbon.sampler.dense import weighted_dot
from countycarbon.sampler.kernel import Array, kernel
from countycarbon.sampler.lanes import WIDTH, load, store


class Pattern(NamedTuple):
    """Index arrays over areas in elimination order. Unsigned, which spares Numba a sign check."""

    degree: Array  # (J,) the diagonal of D
    edge_low: Array  # each pair of neighbours once, sorted by `edge_low` < `edge_high`
    edge_high: Array
    edge_start: Array  # (J + 1,) where each area's run of `edge_low` begins
    column_start: Array  # (J + 1,) the factor by columns, the diagonal entry first
    row: Array  # the row of each entry
    update_start: Array  # (J + 1,) the factor by rows: where each row's run of the next three begins
    update_first: Array  # the position of L[j, k] ...
    update_end: Array  # ... and the end of its column k
    update_run: Array  # how many updates from this one on touch the same rows


def elimination_order(areas: int, pairs: Array) -> Array:
    """The area to eliminate first, second and so on, by SuperLU's multiple minimum degree."""
    adjacency = _adjacency(areas, *pairs.T)
    matrix = sparse.csc_array(sparse.diags(adjacency.sum(axis=0) + 1.0) - adjacency)
    factor = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return np.argsort(_postorder(factor.L)[factor.perm_c])


def _postorder(lower: sparse.csc_array) -> Array:
    """New numbers that keep each subtree of the elimination tree together, and so in the cache."""
    lower.sort_indices()
    areas = lower.shape[0]
    has_parent = np.diff(lower.indptr) > 1
    parents = np.where(has_parent, lower.indices[lower.indptr[:-1] + has_parent], areas).tolist()
    size = [1] * (areas + 1)
    for j, parent in enumerate(parents):
        size[parent] += size[j]
    number, free = [0] * areas, [0] * areas + [areas]
    for j in reversed(range(areas)):
        number[j] = free[j] = free[parents[j]] - 1
        free[parents[j]] -= size[j]
    return np.array(number)


def analyse(areas: int, pairs: Array) -> Pattern:
    """The pattern for distinct `pairs` of neighbours that are numbered in elimination order."""
    low, high = pairs.min(axis=1), pairs.max(axis=1)
    rows, columns = _fill(areas, low, high)
    column_start = _starts(columns, areas)
    below = rows != columns
    updates = np.lexsort((columns[below], rows[below]))
    update_row, update_column = rows[below][updates], columns[below][updates]
    first, end = np.flatnonzero(below)[updates], column_start[update_column + 1]
    # Below row j, a column's rows are among its parent's; as many means the same.
    parent = rows[column_start[update_column] + 1]
    same = (np.diff(update_row) == 0) & (np.diff(end - first) == 0) & (parent[:-1] == update_column[1:])
    run_ends = np.append(np.flatnonzero(~same), len(same))
    steps = np.arange(len(first))
    by_low = np.lexsort((high, low))
    indices = (
        low[by_low],
        high[by_low],
        _starts(low, areas),
        column_start,
        rows,
        _starts(update_row, areas),
        first,
        end,
        run_ends[np.searchsorted(run_ends, steps)] - steps + 1,
    )
    degree = np.bincount(pairs.ravel(), minlength=areas).astype(np.float64)
    return Pattern(degree, *(index.astype(np.uint32) for index in indices))


def adjacency_of(pattern: Pattern) -> sparse.csr_array:
    """W."""
    return _adjacency(len(pattern.degree), pattern.edge_low, pattern.edge_high)


def _adjacency(areas: int, low: Array, high: Array) -> sparse.csr_array:
    half = sparse.coo_array(
        (np.ones(len(low)), (low.astype(np.int32), high.astype(np.int32))), (areas, areas)
    )
    return sparse.csr_array(half + half.T)


def _starts(keys: Array, size: int) -> Array:
    return np.concatenate([[0], np.cumsum(np.bincount(keys, minlength=size))]).astype(np.uint32)


def _fill(areas: int, low: Array, high: Array) -> tuple[Array, Array]:
    """Rows and columns of the factor's entries, by column. A column hands its rows on to the first of
    them, which is its parent in the elimination tree (Liu 1990).
    """
    below: list[set[int]] = [set() for _ in range(areas)]
    for j, k in zip(low.tolist(), high.tolist(), strict=True):
        below[j].add(k)
    columns = []
    for j, rows in enumerate(below):
        ordered = sorted(rows)
        if ordered:
            below[ordered[0]].update(ordered[1:])
        columns.append(np.array([j, *ordered]))
        rows.clear()
    return np.concatenate(columns), np.repeat(np.arange(areas), [len(column) for column in columns])


@kernel
def pack(fields: Array, packed: Array) -> None:
    """Put up to eight fields side by side, one in each lane. Spare lanes repeat the last."""
    last = len(fields) - 1
    for j in range(fields.shape[1]):
        for k in range(WIDTH):
            packed[j, k] = fields[np.uint64(min(k, last)), j]


@kernel
def unpack(packed: Array, fields: Array) -> None:
    for k in range(len(fields)):
        for j in range(fields.shape[1]):
            fields[k, j] = packed[j, k]


@kernel
def neighbour_sums(pattern: Pattern, fields: Array) -> Array:
    """W f for each field f."""
    areas = fields.shape[1]
    sums, packed = np.empty(fields.shape), np.empty((areas, WIDTH))
    for first in range(0, len(fields), WIDTH):
        pack(fields[first : first + WIDTH], packed)
        total = np.zeros((areas, WIDTH))
        for edge in range(len(pattern.edge_low)):
            low, high = pattern.edge_low[edge], pattern.edge_high[edge]
            store(total, low, load(total, low) + load(packed, high))
            store(total, high, load(total, high) + load(packed, low))
        unpack(total, sums[first : first + WIDTH])
    return sums


@kernel
def car_product(pattern: Pattern, rho: float, field: Array) -> Array:
    """R(ρ) · field."""
    product = np.zeros(len(field))
    for edge in range(len(pattern.edge_low)):
        low, high = pattern.edge_low[edge], pattern.edge_high[edge]
        product[low] += field[high]
        product[high] += field[low]
    for j in range(len(field)):
        product[j] = pattern.degree[j] * field[j] - rho * product[j]
    return product


@kernel
def car_forms(pattern: Pattern, fields: Array) -> tuple[Array, Array]:
    """f′Df and f′Wf for each field f."""
    own, cross = np.empty(len(fields)), np.empty(len(fields))
    for k in range(len(fields)):
        field, total = fields[k], 0.0
        for edge in range(len(pattern.edge_low)):
            total += field[pattern.edge_low[edge]] * field[pattern.edge_high[edge]]
        own[k], cross[k] = weighted_dot(pattern.degree, field, field), 2 * total
    return own, cross
