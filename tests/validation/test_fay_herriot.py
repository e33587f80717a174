import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.optimize import minimize_scalar
from scipy.stats import multivariate_normal

from countycarbon.validation.fay_herriot import fay_herriot


def areas(seed, count=30, between=9.0):
    rng = np.random.default_rng(seed)
    covariates = rng.normal([30, 500], [10, 200], (count, 2))
    variance = rng.uniform(1, 20, count)
    truth = 5 + covariates @ [0.8, 0.01] + rng.normal(0, np.sqrt(between), count)
    return truth + rng.normal(0, np.sqrt(variance)), variance, covariates, truth


def dense_reference(direct, variance, covariates):
    """The general linear mixed model with full matrices, and REML as the likelihood of error contrasts."""
    seen = ~np.isnan(variance)
    design = np.column_stack([np.ones(len(direct)), covariates])
    x, y, z = design[seen], direct[seen], np.eye(len(direct))[seen]
    contrasts = null_space(x.T)

    def covariance(a):
        return a * z @ z.T + np.diag(variance[seen])

    def loss(a):
        return -multivariate_normal(cov=contrasts.T @ covariance(a) @ contrasts).logpdf(contrasts.T @ y)

    def gain(a):
        return a * z.T @ np.linalg.inv(covariance(a))

    a = minimize_scalar(loss, bounds=(0, 500), method="bounded", options={"xatol": 1e-9}).x
    precision = np.linalg.inv(covariance(a))
    beta_covariance = np.linalg.inv(x.T @ precision @ x)
    beta = beta_covariance @ x.T @ precision @ y
    leftover = design - gain(a) @ x
    slope = (gain(a + 1e-4) - gain(a - 1e-4)) / 2e-4
    g1 = a * np.eye(len(direct)) - a * gain(a) @ z
    g2 = leftover @ beta_covariance @ leftover.T
    g3 = slope @ covariance(a) @ slope.T * 2 / np.trace(precision @ precision)
    return design @ beta + gain(a) @ (y - x @ beta), np.diag(g1 + g2 + 2 * g3), a


@pytest.mark.parametrize(("seed", "between", "at_zero"), [(0, 9, False), (1, 100, False), (4, 0, True)])
def test_it_matches_a_dense_mixed_model(seed, between, at_zero):
    direct, variance, covariates, _ = areas(seed, between=between)
    variance[:5] = direct[:2] = np.nan
    *expected, a = dense_reference(direct, variance, covariates)
    assert (a < 1e-6) == at_zero
    np.testing.assert_allclose(fay_herriot(direct, variance, covariates), expected, rtol=1e-5)


def test_its_error_estimate_is_right_when_the_model_holds():
    actual, claimed = [], []
    for seed in range(150):
        direct, variance, covariates, truth = areas(seed)
        mean, error = fay_herriot(direct, variance, covariates)
        actual.append((mean - truth) ** 2)
        claimed.append(error)
    assert np.mean(claimed) == pytest.approx(np.mean(actual), rel=0.06)


def test_units_and_redundant_covariates_change_nothing():
    direct, variance, covariates, _ = areas(0)
    mean, error = fay_herriot(direct, variance, covariates)
    redundant = np.column_stack([covariates, 3 * covariates[:, 0] + 1, np.full(30, 0.1)])
    scaled = fay_herriot(1e3 * direct, 1e6 * variance, redundant)
    np.testing.assert_allclose(scaled, [1e3 * mean, 1e6 * error], rtol=1e-5)


@pytest.mark.parametrize(("usable", "defined"), [(0, False), (3, False), (4, True)])
def test_it_needs_more_direct_estimates_than_coefficients(usable, defined):
    direct, variance, covariates, _ = areas(0)
    variance[usable:] = np.nan
    assert (np.isfinite(fay_herriot(direct, variance, covariates)) == defined).all()


def test_it_handles_more_areas_than_a_dense_matrix_could():
    direct, variance, covariates, truth = areas(0, count=100_000)
    mean, error = fay_herriot(direct, variance, covariates)
    assert np.mean(np.abs(mean - truth) < 1.96 * np.sqrt(error)) == pytest.approx(0.95, abs=0.005)
