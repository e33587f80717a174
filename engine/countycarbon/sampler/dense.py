"""Small dense and banded linear algebra, without the overhead of calling LAPACK."""

import math

import numpy as np

from countycarbon.sampler.kernel import Array, Generator, kernel

_EPSILON = 2.0**-53
# An eigenvalue takes two or three steps.
_MOST_STEPS = 30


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


@kernel
def diagonalise(diagonal: Array, off: Array) -> Array:
    """Overwrite the `diagonal` of a positive definite tridiagonal matrix with its eigenvalues, and return the
    eigenvectors as rows. `off[k]` joins k and k + 1.

    Implicit QR steps with Wilkinson's shift (Golub and Van Loan, section 8.3).
    """
    size = len(diagonal)
    vectors = np.zeros((size, size))
    for k in range(size):
        vectors[k, k] = 1.0
    last = size - 1
    for _ in range(_MOST_STEPS * size):
        first = last
        while first > 0 and abs(off[first - 1]) > _EPSILON * (diagonal[first - 1] + diagonal[first]):
            first -= 1
        if first == last:
            if last == 0:
                break
            last -= 1
            continue
        half, b = (diagonal[last - 1] - diagonal[last]) / 2, off[last - 1]
        shift = diagonal[last] - b * b / (half + math.copysign(math.sqrt(half * half + b * b), half))
        x, bulge = diagonal[first] - shift, off[first]
        for k in range(first, last):
            length = math.sqrt(x * x + bulge * bulge)
            c, s = x / length, bulge / length
            if k > first:
                off[k - 1] = length
            a, b, d = diagonal[k], off[k], diagonal[k + 1]
            diagonal[k] = c * c * a + 2 * c * s * b + s * s * d
            diagonal[k + 1] = s * s * a - 2 * c * s * b + c * c * d
            x = off[k] = c * s * (d - a) + (c * c - s * s) * b
            if k + 1 < last:
                bulge, off[k + 1] = s * off[k + 1], c * off[k + 1]
            for i in range(size):
                a, d = vectors[k, i], vectors[k + 1, i]
                vectors[k, i], vectors[k + 1, i] = c * a + s * d, c * d - s * a
    return vectors
