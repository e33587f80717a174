"""Everything that can be drawn on a map: its name, its values and its colours."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from countycarbon import Fit
from countycarbon_dashboard.prepared import scales, tables
from countycarbon_dashboard.prepared.basemap import basemap
from countycarbon_dashboard.prepared.caching import per_object
from countycarbon_dashboard.prepared.scales import NO_DATA, NO_PLOTS, NOT_SIGNIFICANT, Scale

MODEL = {
    "mean": "Carbon density",
    "sd": "Uncertainty (SD)",
    "exceedance": "Chance above",
    "precision_gain": "Gain in precision",
}
OVER_TIME = {
    "significant_trend": "Significant trend",
    "trend": "Trend",
    "p_trend": "Chance of a rising trend",
    "change": "Change",
    "p_change": "Chance of an increase",
}
PLOTS = {"n": "Number of plots", "direct_mean": "Direct estimate", "direct_se": "Direct standard error"}


class LayerOptions(NamedTuple):
    """The visitor's choices that a layer can depend on."""

    state: str
    units: str
    period: tables.Period
    threshold: float


@dataclass(frozen=True, eq=False)
class Layer:
    """Values for the areas of a basemap.

    Attributes:
        values: by (year, area); a single row if they do not change with the year.
        missing: what an undefined value means.
        kind: "amount", "count" or "chance"; it decides how a value is written.
        when: the years that a single row stands for.
    """

    title: str
    unit: str
    values: np.ndarray
    scale: Scale
    missing: str = NO_DATA
    kind: str = "amount"
    when: str = ""

    def row(self, year_index: int) -> int:
        """Which row of `values` holds a year."""
        return year_index if len(self.values) > 1 else 0

    @property
    def colouring(self) -> tuple[float, float, str | None, str]:
        """The ends of the scale, the colour below it if that is a special one, and that of no value."""
        below = scales.SWATCHES[scales.BELOW_ZERO] if self.scale.below_zero else None
        return self.scale.ticks[0], self.scale.ticks[-1], below, scales.SWATCHES[self.missing]

    @property
    def swatches(self) -> dict[str, str]:
        """The colours that are not on the scale, by their meaning."""
        shown = [self.missing] * bool(np.isnan(self.values).any())
        shown += [scales.BELOW_ZERO] * self.scale.below_zero
        return {meaning: scales.SWATCHES[meaning] for meaning in shown}


def covariate_title(name: str) -> str:
    """A covariate's name in plain words, where we know it."""
    return {tables.CANOPY: "Canopy cover", "elevation": "Elevation"}.get(name, name)


@per_object(1)
def menu(fit: Fit) -> dict[str, dict[str, str]]:
    """The titles of a fit's layers by key, in groups."""
    covariates = {f"covariate:{name}": covariate_title(name) for name in fit.study.covariate_names}
    slopes = {f"eta:{name}": f"Local effect of {name} (η)" for name in fit.settings["varying"]}
    # The calibrated model has a variance for each county, where the paper's has one for each year.
    variance = {"sigma2": "Variance of plots (σ²)"} if "county" in fit.posterior["sigma2"].dims else {}
    groups = {
        "Model estimates": MODEL,
        "Over time": OVER_TIME if len(fit.study.years) > 1 else {},
        "Plots and covariates": PLOTS | covariates,
        "Model terms": {"u": "Space-time effect (u)"} | slopes | variance,
    }
    return {group: titles for group, titles in groups.items() if titles}


def titles(fit: Fit) -> dict[str, str]:
    """The titles of a fit's layers by key."""
    return {key: title for group in menu(fit).values() for key, title in group.items()}


def is_yearly(key: str) -> bool:
    """Whether a layer has a map for every year."""
    return key not in (*OVER_TIME, "sigma2") and not key.startswith("eta:")


def layer(fit: Fit, key: str, options: LayerOptions) -> Layer:
    """One of `titles(fit)`. Visitors whose options differ only in what it ignores share it."""
    if key not in OVER_TIME:
        options = options._replace(period=(0, 0))
    if key != "exceedance":
        options = options._replace(threshold=0)
    return _layer(fit, key, options)


@per_object(96)
def _layer(fit: Fit, key: str, options: LayerOptions) -> Layer:
    rows, title, units = basemap(fit.study, options.state).rows, titles(fit)[key], options.units
    if key in OVER_TIME:
        return _over_time(fit, key, options, rows)

    def grid(column: pd.Series | np.ndarray) -> np.ndarray:
        by_county = np.asarray(column, dtype=np.float32).reshape(-1, len(fit.study.years))
        return np.ascontiguousarray(by_county[rows].T)

    kind, _, name = key.partition(":")
    if kind == "covariate":
        return covariate_layer(name, grid(fit.study.covariates[name]))
    if kind == "eta":
        values = grid(tables.effects(fit, units)[f"eta_{name}"])[:1]
        unit = f"{units} per {'point of cover' if name == tables.CANOPY else 'SD'}"
        return Layer(title, unit, values, scales.diverging(values), when="all years")
    if key == "sigma2":
        values = fit.statistics["sigma2_mean"].to_numpy().astype(np.float32)[None, rows]
        return Layer(title, "(Mg/ha)²", values, scales.sequential(values, scales.BLUES), when="all years")
    if key == "u":
        values = grid(tables.effects(fit, units)["u"])
        return Layer(title, units, values, scales.diverging(values))
    if key == "exceedance":
        chances = [fit.exceedance(options.threshold, year, units=units) for year in fit.study.years]
        values = 100 * grid(np.column_stack([table["probability"] for table in chances]))
        title = f"Chance above {options.threshold:g} {units}"
        return Layer(title, "%", values, scales.percent(scales.TEALS), kind="chance")
    values = grid(tables.estimates(fit, units)[key])
    if key == "n":
        return count_layer(title, values)
    if key == "precision_gain":
        return Layer(title, "direct SE ÷ SD", values, scales.sequential(values, scales.TEALS))
    palette = scales.GREENS if key.endswith("mean") else scales.BLUES
    return Layer(title, units, values, scales.sequential(values, palette))


def count_layer(title: str, counts: np.ndarray) -> Layer:
    """Numbers of plots. As in the paper, a county without any is grey."""
    values = np.where(counts > 0, counts, np.nan).astype(np.float32)
    return Layer(title, "plots", values, scales.sequential(values, scales.TEALS), NO_PLOTS, kind="count")


def covariate_layer(name: str, values: np.ndarray) -> Layer:
    """A covariate in its own unit."""
    if name == tables.CANOPY:
        return Layer(covariate_title(name), "%", values, scales.percent(scales.GREENS))
    scale = scales.sequential(values, scales.TEALS, from_zero=False)
    return Layer(covariate_title(name), "m" if name == "elevation" else "(own unit)", values, scale)


def _over_time(fit: Fit, key: str, options: LayerOptions, rows: np.ndarray) -> Layer:
    is_trend = key.endswith("trend")
    table = (tables.trends if is_trend else tables.change)(fit, options.period, options.units).iloc[rows]
    title, when = OVER_TIME[key], "{}–{}".format(*options.period)
    if key.startswith("p_"):
        chances = 100 * table["p_increase"].to_numpy(np.float32)[None]
        return Layer(title, "%", chances, scales.percent(scales.DIVERGING), kind="chance", when=when)
    values = table["mean"].to_numpy(np.float32)[None]
    every = Layer(title, options.units + "/year" * is_trend, values, scales.diverging(values), when=when)
    if key != "significant_trend":
        return every
    significant = np.where(table["significant"].to_numpy(bool), values, np.nan).astype(np.float32)
    return replace(every, values=significant, missing=NOT_SIGNIFICANT)
