from types import SimpleNamespace

import numpy as np
import pytest

from countycarbon.sampler.kernel import kernel
from countycarbon.sampler.polya_gamma import polya_gamma

DRAWS = 400_000
LIMIT = 5.5


@kernel
def fill_polya_gamma(values, b, z, rng):
    for i in range(len(values)):
        values[i] = polya_gamma(b, z, rng)


def _draws(b, z, rng):
    values = np.empty(DRAWS)
    fill_polya_gamma(values, b, z, rng)
    return values


def _errors(values, expected):
    return abs(values.mean() - expected) / (values.std() / np.sqrt(len(values)))


@pytest.mark.parametrize("b", [0.3, 1.0, 7.0, 250.0])
@pytest.mark.parametrize("z", [0.0, 0.005, -1.0, 4.0, 15.0])
def test_moments_and_laplace_transform(b, z):
    """The cumulants are b (n − 1)! Σ d_k⁻ⁿ, and E exp(−tω) is (cosh(z/2) / cosh √(z²/4 + t/2))ᵇ."""
    values = _draws(b, z, np.random.Generator(np.random.SFC64(0)))
    d = 2 * np.pi**2 * (np.arange(2_000_000) + 0.5) ** 2 + z * z / 2
    mean = b * np.tanh(z / 2) / (2 * z) if z else b / 4
    assert _errors(values, mean) < LIMIT
    assert _errors((values - mean) ** 2, b * np.sum(d**-2.0)) < LIMIT
    assert _errors((values - mean) ** 3, 2 * b * np.sum(d**-3.0)) < LIMIT
    for t in np.array([0.5, 3]) / mean:
        transform = (np.cosh(z / 2) / np.cosh(np.sqrt(z * z / 4 + t / 2))) ** b
        assert _errors(np.exp(-t * values), transform) < LIMIT


class _Cumulants:
    """The first three of a weighted sum of independent variables, in place of its value."""

    def __init__(self, values):
        self.values = np.array(values)

    def __mul__(self, by):
        return _Cumulants(self.values * by ** np.arange(1, 4))

    def __truediv__(self, by):
        return self * (1 / by)

    def __add__(self, other):
        return _Cumulants(self.values + getattr(other, "values", 0))

    __rmul__, __radd__ = __mul__, __add__


@pytest.mark.parametrize(("largest", "tolerance"), [(6, 1e-4), (60, 7e-4), (2000, 7e-4)])
def test_two_cumulants_are_exact_and_the_third_is_close(largest, tolerance):
    gammas = SimpleNamespace(standard_gamma=lambda shape: _Cumulants([shape, shape, 2 * shape]))
    for z in np.linspace(largest / 100, largest, 100):
        d = 2 * np.pi**2 * (np.arange(50_000) + 0.5) ** 2 + z * z / 2
        mean, variance, third = polya_gamma.__wrapped__(1.0, z, gammas).values
        assert (mean, variance) == pytest.approx((np.tanh(z / 2) / (2 * z), np.sum(d**-2.0)), rel=1e-6, abs=0)
        assert third == pytest.approx(2 * np.sum(d**-3.0), rel=tolerance, abs=0)
