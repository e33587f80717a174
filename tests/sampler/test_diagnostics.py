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


def test_waic_is_the_direct_computation_for_visits_revisits_shares_and_an_outlier():
    rng = np.random.default_rng(0)
    mu, precision = rng.normal(3, 1, (3, 2, 200)), rng.gamma(50, 0.01, (2, 200))
    table = [
        # area, now, before, variance, lead, lag, value, size
        (0, 0, 0, 0, 1, 0, 0, 1),
        (0, 0, 0, 0, 1, 0, 0, 1),
        (0, 0, 0, 0, 1, 0, 0, 0.25),
        (0, 0, 0, 0, 1, 0, 5, 0.25),
        (0, 1, 0, 1, 1, 0.9, 5, 2),
        (1, 1, 0, 1, 0.2, 0.2, 5, 2),
        (1, 1, 1, -1, 1, 0, 0.75, 1),
        (1, 1, 1, -1, 1, 0, 0, 1),
        (2, 1, 1, 0, 1, 0, 4000, 1),
    ]
    columns = np.array(table).T.copy()
    rows = waic.Rows(*columns[:4].astype(np.int64), *columns[4:])
    elpd, p = np.empty((2, len(table)))
    waic.pointwise(mu, np.array([precision, np.log(precision)]), rows, elpd, p)
    z = rows.lead[:, None] * mu[rows.area, rows.now] - rows.lag[:, None] * mu[rows.area, rows.before]
    value, size = rows.value[:, None], rows.size[:, None]
    density = np.where(
        rows.variance[:, None] < 0,
        value * special.log_expit(z) + (1 - value) * special.log_expit(-z),
        stats.norm.logpdf(value, z, (size * precision[rows.variance]) ** -0.5),
    )
    np.testing.assert_allclose(p, density.var(axis=1, ddof=1), rtol=1e-9)
    np.testing.assert_allclose(elpd + p, special.logsumexp(density, axis=1) - np.log(200), rtol=1e-8)
