"""The library's tables, asked for once per fit. No statistic is computed here."""

from typing import Any

import numpy as np
import pandas as pd

from countycarbon import Fit
from countycarbon_dashboard.prepared.caching import per_object

Period = tuple[int, int]
CANOPY = "tcc"


@per_object(2)
def estimates(fit: Fit, units: str) -> dict[str, np.ndarray]:
    """Each column of `Fit.estimates` as an array by (county, year)."""
    table = fit.estimates(units=units).drop(columns=["fips", "county", "state"])
    return {name: column.to_numpy().reshape(-1, len(fit.study.years)) for name, column in table.items()}


@per_object(2)
def effects(fit: Fit, units: str) -> pd.DataFrame:
    """`Fit.effects`."""
    return fit.effects(units=units)


@per_object(16)
def trends(fit: Fit, period: Period, units: str) -> pd.DataFrame:
    """`Fit.trends`."""
    return fit.trends(period, units=units)


@per_object(16)
def change(fit: Fit, period: Period, units: str) -> pd.DataFrame:
    """`Fit.change`."""
    return fit.change(*period, units=units)


@per_object(256)
def region(fit: Fit, counties: tuple[str, ...], units: str) -> dict[str, np.ndarray]:
    """Each column of `Fit.regions` for one set of counties, by year."""
    table = fit.regions({"region": counties}, units=units)
    return {name: column.to_numpy() for name, column in table.items() if name != "region"}


@per_object(64)
def region_trend(fit: Fit, counties: tuple[str, ...], period: Period, units: str) -> dict[str, Any]:
    """The row of `Fit.region_trends` for one set of counties."""
    return fit.region_trends({"region": counties}, period, units=units).iloc[0].to_dict()


@per_object(1)
def summary(fit: Fit) -> dict[str, Any]:
    """`Fit.summary`."""
    return fit.summary()


@per_object(2)
def covariate_effects(fit: Fit, units: str) -> pd.DataFrame:
    """`Fit.covariate_effects`, by covariate."""
    return fit.covariate_effects(units=units).set_index("covariate")


@per_object(1)
def borrowed(fit: Fit) -> np.ndarray:
    """For each county, whether its estimates are borrowed."""
    return fit.study.counties["fips"].isin(summary(fit)["borrowed"]).to_numpy()


@per_object(64)
def largest_stock(fit: Fit, state: str) -> str:
    """The county of a state, or of all, with the largest total in the last year, or else the most plots."""
    counties, columns = fit.study.counties, estimates(fit, "Mg/ha")
    stock = columns["mean"][:, -1] * counties["area_ha"].to_numpy()
    stock = stock if fit.quantity.total else columns["n"].sum(axis=1)
    if state:
        stock = np.where(counties["state"] == state, stock, -np.inf)
    return counties["fips"].iloc[stock.argmax()]


@per_object(2)
def typical_density(fit: Fit, units: str) -> float:
    """A round density in the midst of the estimates, as a first threshold to try."""
    return float(f"{estimates(fit, units)['mean'].mean():.1g}")
