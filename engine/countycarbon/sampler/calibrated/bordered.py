"""Gaussian likelihoods as small bordered matrices, eight side by side.

The log density −½ a′Pa + h′a is −½ (a, −1)′ [[P, h], [h′, 0]] (a, −1). Eliminating the first rows of that
matrix integrates their variables out and leaves the same form for the rest, with the last entry holding −2 ×
what the integral gained. Only the lower triangle is stored, row after row.
"""

from countycarbon.sampler.kernel import Array, Generator, kernel
from countycarbon.sampler.lanes import load, repeat, sqrt, store


@kernel
def at(row: int, column: int) -> int:
    """Where an entry is stored, for column ≤ row."""
    return (row * (row + 1) >> 1) + column


@kernel
def eliminate(matrix: Array, size: int, count: int) -> None:
    """Overwrite the first `count` columns with their Cholesky factor, whose diagonal is stored as its
    reciprocal, and the rest with their Schur complement.
    """
    for k in range(count):
        scale = repeat(1.0) / sqrt(load(matrix, at(k, k)))
        store(matrix, at(k, k), scale)
        for i in range(k + 1, size):
            row = at(i, k)
            value = load(matrix, row) * scale
            store(matrix, row, value)
            above = at(k + 1, k)
            for m in range(1, i - k + 1):
                store(matrix, row + m, load(matrix, row + m) - value * load(matrix, above))
                above += k + m + 1


@kernel
def draw(matrix: Array, size: int, count: int, vector: Array, rng: Generator) -> None:
    """Draw the `count` eliminated variables into `vector`, whose later rows hold the others and then −1."""
    for k in range(count):
        for lane in range(vector.shape[1]):
            vector[k, lane] = rng.standard_normal()
    for k in range(count - 1, -1, -1):
        value = load(vector, k)
        for i in range(k + 1, size):
            value = value - load(matrix, at(i, k)) * load(vector, i)
        store(vector, k, value * load(matrix, at(k, k)))


@kernel
def multiply(matrix: Array, size: int, vector: Array, product: Array, first: int) -> None:
    """Write the leading `size` × `size` block times `vector` to `product`, from row `first` on."""
    entry = 0
    for i in range(size):
        value, total = load(vector, i), repeat(0.0)
        for k in range(i):
            element = load(matrix, entry + k)
            total = total + element * load(vector, k)
            store(product, first + k, load(product, first + k) + element * value)
        store(product, first + i, total + load(matrix, entry + i) * value)
        entry += i + 1
