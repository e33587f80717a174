"""Tables made from the statistics that a fit stores, without going back to its draws."""

from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from countycarbon.results.draws import SUMMARY
from countycarbon.results.labels import Labels
from countycarbon.study.study import Study, direct_estimates

DIRECT = ("direct_mean", "direct_se", "direct_lower", "direct_upper")
LEADING = ("fips", "county", "state", "year", *SUMMARY, "n", "direct_mean", "direct_se")
TRAILING = ("precision_gain", "direct_lower", "direct_upper", "direct_status")
# Exports add these columns, and GeoPackage keeps the last two for itself.
RESERVED = ("model", "unit", "simulated", "converged", "geometry", "geom", "fid")


def estimates(labels: Labels, statistics: xr.Dataset, scale: float) -> pd.DataFrame:
    """Model and direct estimates of every county-year, with densities times `scale`."""
    study = labels.study
    rows = np.repeat(np.arange(len(study.counties)), len(study.years))
    table = study.counties[["fips", "county", "state"]].iloc[rows].reset_index(drop=True)
    direct = direct_estimates(study, labels.observed)
    for name in ("year", "n", "direct_status"):
        table[name] = direct[name].array
    for name in DIRECT:
        table[name] = direct[name].to_numpy() * scale
    for name in SUMMARY:
        table[name] = _by_county_and_year(statistics[f"mu_{name}"]) * scale
    table["precision_gain"] = table["direct_se"] / table["sd"].where(table["sd"] > 0)
    trailing = list(TRAILING)
    if labels.borrowed is not None:
        table["borrowed"] = labels.borrowed[rows]
        trailing.append("borrowed")
    columns = _covariate_columns(study.covariate_names, trailing)
    covariates = study.covariates[list(columns)].rename(columns=columns).reset_index(drop=True)
    return pd.concat([table[list(LEADING)], covariates, table[trailing]], axis=1)


def effects(study: Study, statistics: xr.Dataset, scale: float) -> pd.DataFrame:
    """Posterior means of the space-time intercept and the space-varying coefficients."""
    table = study.covariates[["fips", "year"]].reset_index(drop=True)
    table["u"] = _by_county_and_year(statistics["u_mean"]) * scale
    if "eta_mean" in statistics:
        eta = statistics["eta_mean"].transpose("varying", "county")
        for name, values in zip(eta["varying"].to_numpy(), eta.to_numpy().astype(float), strict=True):
            table[f"eta_{name}"] = np.repeat(values, len(study.years)) * scale
    return table


def parameters(posterior: xr.Dataset, statistics: xr.Dataset) -> pd.DataFrame:
    """One row for each element of every posterior variable but the densities."""
    tables = []
    for name, variable in posterior.data_vars.items():
        if name == "mu" or variable.size == 0:
            continue
        dims = [dim for dim in variable.dims if dim not in ("chain", "draw")]
        # With one space-varying covariate its name goes without saying: eta[06109], rho_eta.
        named = [dim for dim in dims if dim != "varying" or variable.sizes[dim] > 1]
        labels = [" ".join(map(str, key)) for key in product(*(variable[dim].to_numpy() for dim in named))]
        table = pd.DataFrame({"name": [f"{name}[{label}]" if label else name for label in labels]})
        for column in (*SUMMARY, "ess", "rhat"):
            table[column] = statistics[f"{name}_{column}"].transpose(*dims).to_numpy().astype(float).ravel()
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def diagnostics(statistics: xr.Dataset) -> pd.DataFrame:
    """How well each group of quantities has converged."""
    columns = {name: statistics[f"group_{name}"].to_numpy() for name in ("share_ok", "min_ess", "max_rhat")}
    converged = statistics["group_converged"].to_numpy().astype(bool)
    return pd.DataFrame({"group": statistics["group"].to_numpy().tolist(), **columns, "converged": converged})


def _by_county_and_year(values: xr.DataArray) -> np.ndarray:
    return values.transpose("county", "year").to_numpy().astype(float).ravel()


def _covariate_columns(names: tuple[str, ...], trailing: list[str]) -> dict[str, str]:
    """Each covariate's column: its name, with a prefix where another column has that name."""
    taken = {*LEADING, *trailing, *RESERVED}
    columns = {}
    for name in names:
        column = name
        while column.casefold() in taken or (column != name and column in names):
            column = f"covariate_{column}"
        taken.add(column.casefold())
        columns[name] = column
    return columns


def sum_over_plots(pointwise: np.ndarray) -> tuple[float, float]:
    """The sum of WAIC's terms, and its standard error as in Vehtari, Gelman and Gabry (2017)."""
    values = pointwise.astype(np.float64)
    return float(values.sum()), float(np.sqrt(len(values) * values.var(ddof=1)))


def waic(statistics: xr.Dataset) -> dict[str, float]:
    """Expected log predictive density, effective number of parameters and WAIC."""
    elpd, elpd_se = sum_over_plots(statistics["waic_elpd"].to_numpy())
    p, p_se = sum_over_plots(statistics["waic_p"].to_numpy())
    return {"elpd": elpd, "elpd_se": elpd_se, "p": p, "p_se": p_se, "waic": -2 * elpd, "waic_se": 2 * elpd_se}
