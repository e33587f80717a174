"""WAIC from its pointwise terms, with standard errors as in Vehtari, Gelman and Gabry (2017)."""

import numpy as np
import xarray as xr


def total(pointwise: np.ndarray) -> tuple[float, float]:
    """The sum over plots and its standard error."""
    values = pointwise.astype(np.float64)
    return float(values.sum()), float(np.sqrt(len(values) * values.var(ddof=1)))


def waic(statistics: xr.Dataset) -> dict[str, float]:
    """Expected log predictive density, effective number of parameters and WAIC."""
    elpd, elpd_se = total(statistics["waic_elpd"].to_numpy())
    p, p_se = total(statistics["waic_p"].to_numpy())
    return {"elpd": elpd, "elpd_se": elpd_se, "p": p, "p_se": p_se, "waic": -2 * elpd, "waic_se": 2 * elpd_se}
