"""Small dense and banded linear algebra, without the overhead of calling LAPACK."""

import numpy as np

from countycarbon.sampler.kernel import Array, Generator, kernel


@kernel
def total_of(values: Array) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@kernel
def dot(left: Array, right: Array) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@kernel
def weighted_dot(weight: Array, left: Array, right: Array) -> float:
    total = 0.0
    for i in range(len(left)):
        total += weight[i] * left[i] * right[i]
    return total


@kernel
def add_scaled(target: Array, scale: float, source: Array) -> None:
    for i in range(len(target)):
        target[i] += scale * source[i]


@kernel
def cholesky(matrix: Array, first: Array) -> None:
    """Overwrite the lower triangle with its factor. Row i is zero before column `first[i]`."""
    for i in range(len(matrix)):
        for j in range(first[i], i + 1):
            value = matrix[i, j]
            for k in range(max(first[i], first[j]), j):
                value -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = np.sqrt(value) if i == j else value / matrix[j, j]


@kernel
def back_substitute(factor: Array, first: Array, vector: Array) -> None:
    """vector ← L′⁻¹ vector."""
    for i in range(len(vector) - 1, -1, -1):
        vector[i] /= factor[i, i]
        for k in range(first[i], i):
            vector[k] -= factor[i, k] * vector[i]


@kernel
def draw_gaussian(precision: Array, first: Array, linear: Array, rng: Generator) -> None:
    """Overwrite `linear` with a draw from N(precision⁻¹ linear, precision⁻¹). Reads the lower triangle."""
    cholesky(precision, first)
    for i in range(len(linear)):
        for k in range(first[i], i):
            linear[i] -= precision[i, k] * linear[k]
        linear[i] /= precision[i, i]
    for i in range(len(linear)):
        linear[i] += rng.standard_normal()
    back_substitute(precision, first, linear)
