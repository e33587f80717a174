"""The Fay-Herriot area-level model, for one year.

    direct_j = x_j'β + v_j + e_j,    v_j ~ N(0, A),    e_j ~ N(0, D_j)

D_j is the direct estimate's variance, taken as known. A is estimated by restricted maximum likelihood
(REML). The covariance is diagonal, so time and memory grow in step with the number of counties.
"""

import numpy as np
from scipy.linalg import orth
from scipy.optimize import minimize_scalar

# Candidates for A, as multiples of the direct estimates' variance over counties.
_GRID = np.concatenate([[0], np.geomspace(1e-10, 1e3, 66)])


def fay_herriot(
    direct: np.ndarray, variance: np.ndarray, covariates: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each county's empirical best linear unbiased predictor, and its mean squared error.

    The error is g1 + g2 + 2·g3, which counts the estimation of β and of A (Prasad and Rao's form, as
    Datta and Lahiri adapted it to REML). A county whose `variance` is NaN stays out of the fit and gets
    the regression's prediction. All is NaN when too few counties remain to estimate β and A.
    """
    design = _basis(covariates)
    seen = ~np.isnan(variance)
    x, y, d = design[seen], direct[seen], variance[seen]
    if len(y) <= x.shape[1] or np.linalg.matrix_rank(x) < x.shape[1]:
        return np.full(len(direct), np.nan), np.full(len(direct), np.nan)

    between = _reml(x, y, d)
    weight = np.where(seen, 1 / (between + variance), 0)
    beta, information = _regress(x, y, weight[seen])
    shrinkage = 1 - between * weight
    mean = shrinkage * (design @ beta) + (1 - shrinkage) * np.where(seen, direct, 0)
    g1 = between * shrinkage
    g2 = shrinkage**2 * (design * np.linalg.solve(information, design.T).T).sum(axis=1)
    g3 = shrinkage**2 * weight * 2 / (weight @ weight)
    return mean, g1 + g2 + 2 * g3


def _basis(covariates: np.ndarray) -> np.ndarray:
    """Orthonormal columns for the intercept and covariates, which may be constant or collinear."""
    columns = covariates[:, np.ptp(covariates, axis=0) > 0]
    scaled = (columns - columns.mean(axis=0)) / columns.std(axis=0)
    return orth(np.column_stack([np.ones(len(scaled)), scaled]), rcond=1e-9)


def _regress(x: np.ndarray, y: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weighted least squares: β and the inverse of its covariance."""
    information = x.T @ (weight[:, None] * x)
    return np.linalg.solve(information, x.T @ (weight * y)), information


def _reml(x: np.ndarray, y: np.ndarray, d: np.ndarray) -> float:
    """The A ≥ 0 of highest restricted likelihood. Unequal D_j can give it several peaks, hence the grid."""

    def deviance(between: float) -> float:
        weight = 1 / (between + d)
        beta, information = _regress(x, y, weight)
        return np.linalg.slogdet(information)[1] - np.log(weight).sum() + weight @ (y - x @ beta) ** 2

    grid = _GRID * y.var()
    best = int(np.argmin([deviance(between) for between in grid]))
    if best == 0:
        return 0.0
    low, high = grid[best - 1], grid[min(best + 1, len(grid) - 1)]
    return minimize_scalar(deviance, bounds=(low, high), method="bounded", options={"xatol": 1e-9 * high}).x
