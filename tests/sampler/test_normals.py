import numpy as np
from scipy import stats

from countycarbon.sampler.normals import fill_normal

# How often each check may fail a correct generator.
CHANCE = 1e-6


def test_the_ziggurat_is_normal_into_its_tails():
    values = np.empty(8_000_000)
    fill_normal(values, np.random.Generator(np.random.SFC64(0)))
    tail = np.array([3.4, 3.654, 3.8, 4.0, 4.4, np.inf])
    edges = np.concatenate([-tail[::-1], np.linspace(-3.2, 3.2, 401), tail])
    expected = np.diff(stats.norm.cdf(edges)) * len(values)
    assert stats.chisquare(np.histogram(values, edges)[0], expected).pvalue > CHANCE
    for power in (1, 2):
        assert abs(np.corrcoef(values[1:] ** power, values[:-1] ** power)[0, 1]) < 5 / np.sqrt(len(values))


def test_short_fills_are_normal_and_independent():
    rng, values = np.random.Generator(np.random.SFC64(0)), np.empty((20_000, 3))
    for row in values:
        fill_normal(row, rng)
    assert stats.kstest(values[:, 0], "norm").pvalue > CHANCE
    np.testing.assert_allclose(np.cov(values.T), np.eye(3), atol=0.055)
