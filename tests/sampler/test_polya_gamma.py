import numba
import numpy as np
import pytest

from countycarbon.sampler.polya_gamma import polya_gamma

DRAWS = 400_000
LIMIT = 5.5


@numba.njit
def _draws(b, z, rng):
    return np.array([polya_gamma(b, z, rng) for _ in range(DRAWS)])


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
