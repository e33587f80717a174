import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import signal, special, stats

from countycarbon.sampler import waic
from countycarbon.sampler.diagnostics import describe


@pytest.mark.parametrize("shape", [(4, 250), (3, 333), (2, 9), (2, 500)])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_summaries_agree_with_arviz(shape, dtype):
    rng = np.random.default_rng(0)
    series = [signal.lfilter([1], [1, -a], rng.normal(size=shape)) for a in np.linspace(-0.8, 0.999, 30)]
    apart = np.arange(shape[0])[:, None]
    series += [series[9] + apart, series[9] * (1 + apart), np.maximum(series[20], 0), np.round(series[22])]
    draws = np.stack(series, axis=-1).astype(dtype)
    mean, sd, lower, upper, ess, rhat = describe(draws)
    exact = draws.astype(float)
    np.testing.assert_allclose(mean, exact.mean(axis=(0, 1)), atol=1e-12)
    np.testing.assert_allclose(sd, exact.std(axis=(0, 1), ddof=1))
    np.testing.assert_allclose([lower, upper], np.quantile(exact, [0.025, 0.975], axis=(0, 1)), atol=1e-12)
    np.testing.assert_allclose(ess, array_stats.ess(exact, chain_axis=0, draw_axis=1, method="bulk"))
    np.testing.assert_allclose(rhat, array_stats.rhat(exact, chain_axis=0, draw_axis=1, method="rank"))


def test_a_constant_has_no_ess_or_rhat():
    np.testing.assert_equal(describe(np.full((2, 20, 1), 3.0))[:, 0], [3, 0, 3, 3, np.nan, np.nan])


def test_waic_is_the_direct_computation_also_for_an_outlier():
    rng = np.random.default_rng(0)
    mu, year, area = (
        rng.normal(3, 1, (3, 2, 200)),
        rng.gamma(50, 0.01, (2, 200)),
        rng.gamma(50, 0.02, (3, 200)),
    )
    counts = np.array([3, 0, 1, 4, 0, 2])
    y = np.array([0, 0, 5, 5, 0, 2, 2, 9, 1, 4000.0])
    elpd, p = np.empty(10), np.empty(10)
    starts = np.concatenate([[0], np.cumsum(counts)])
    waic.pointwise(mu, np.array([year, np.log(year)]), np.array([area, np.log(area)]), starts, y, elpd, p)
    j, t = np.divmod(np.repeat(np.arange(6), counts), 2)
    density = stats.norm.logpdf(y[:, None], mu[j, t], (year[t] * area[j]) ** -0.5)
    np.testing.assert_allclose(p, density.var(axis=1, ddof=1), rtol=1e-9)
    np.testing.assert_allclose(elpd + p, special.logsumexp(density, axis=1) - np.log(200), rtol=1e-8)
