"""Everything that can be drawn on a map: its name, its values and its colours."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from countycarbon import Fit, Study
from countycarbon.responses import legend
from countycarbon_dashboard import wording
from countycarbon_dashboard.prepared import evidence, scales, tables
from countycarbon_dashboard.prepared.basemap import basemap
from countycarbon_dashboard.prepared.caching import per_object
from countycarbon_dashboard.prepared.scales import NO_DATA, NO_PLOTS, NOT_SIGNIFICANT, Scale

MODEL = {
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
DIRECT = {"direct_mean": "Direct estimate", "direct_se": "Direct standard error"}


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
        borrowed: the areas to hatch, because their values are borrowed.
        lopsided: what a legend says of the lopsided years that the values span.
    """

    title: str
    unit: str
    values: np.ndarray
    scale: Scale
    missing: str = NO_DATA
    kind: str = "amount"
    when: str = ""
    borrowed: tuple[int, ...] = ()
    lopsided: str = ""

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

    @property
    def remarks(self) -> list[str]:
        """What the legend says besides its colours."""
        return ["Hatched: borrowed"] * bool(self.borrowed) + [self.lopsided] * bool(self.lopsided)


@per_object(1)
def menu(fit: Fit) -> dict[str, dict[str, str]]:
    """The titles of a fit's layers by key, in groups. Its model's terms are those that it holds."""
    study, held, terms = fit.study, fit.statistics, {}
    if "u_mean" in held:
        terms["u"] = "Space-time effect (u)" if fit.model == "paper" else "Not explained by covariates (u)"
    if "eta_mean" in held:
        terms |= {f"eta:{name}": f"Local effect of {name} (η)" for name in fit.settings["varying"]}
    if "sigma2_mean" in held and held["sigma2_mean"].dims == ("county",):
        terms["sigma2"] = "Variance of plots (σ²)"
    covariates = {f"covariate:{name}": wording.covariate(name, study) for name in study.covariate_names}
    groups = {
        "Model estimates": {"mean": fit.quantity.title} | MODEL,
        "Over time": OVER_TIME if len(study.years) > 1 else {},
        "Plots and covariates": {"n": f"Number of {wording.plots(fit)}"} | DIRECT | covariates,
        "Model terms": terms,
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
    areas = basemap(fit.study, options.state)
    made = (_over_time if key in OVER_TIME else _by_year)(fit, key, options, areas.rows)
    if key in ("mean", *MODEL, *OVER_TIME):
        made = replace(made, borrowed=tuple(np.flatnonzero(tables.borrowed(fit)[areas.rows]).tolist()))
    if key in OVER_TIME and evidence.lopsided(fit, areas.states, options.period):
        made = replace(made, lopsided=f"† {evidence.lopsided_label(fit).replace('year', 'years')}")
    return made


def _by_year(fit: Fit, key: str, options: LayerOptions, rows: np.ndarray) -> Layer:
    title, units, quantity = titles(fit)[key], options.units, fit.quantity

    def grid(column: pd.Series | np.ndarray) -> np.ndarray:
        by_county = np.asarray(column, dtype=np.float32).reshape(-1, len(fit.study.years))
        return np.ascontiguousarray(by_county[rows].T)

    kind, _, name = key.partition(":")
    if kind == "covariate":
        made = covariate_layer(name, grid(fit.study.covariates[name]), fit.study)
        # The library knows whether a covariate is its own, or a user's in some other unit.
        per = tables.covariate_effects(fit, "Mg/ha")["per"][name]
        return made if name == tables.CANOPY or per == "unit" else replace(made, unit=per)
    if kind == "eta":
        values = grid(tables.effects(fit, units)[f"eta_{name}"])[:1]
        unit = f"{wording.term_unit(fit, units)} per {'point of cover' if name == tables.CANOPY else 'SD'}"
        return Layer(title, unit, values, scales.diverging(values), when="all years")
    if key == "sigma2":
        values = fit.statistics["sigma2_mean"].to_numpy().astype(np.float32)[None, rows]
        unit = f"({wording.term_unit(fit, 'Mg/ha')})²"
        return Layer(title, unit, values, scales.sequential(values, scales.BLUES), when="all years")
    if key == "u":
        values = grid(tables.effects(fit, units)["u"])
        return Layer(title, wording.term_unit(fit, units), values, scales.diverging(values))
    if key == "exceedance":
        chances = [fit.exceedance(options.threshold, year, units=units) for year in fit.study.years]
        values = 100 * grid(np.column_stack([table["probability"] for table in chances]))
        title = f"Chance above {wording.amount(f'{options.threshold:g}', quantity.unit(units))}"
        return Layer(title, "%", values, scales.percent(scales.TEALS), kind="chance")
    values = grid(tables.estimates(fit, units)[key])
    return count_layer(title, values) if key == "n" else _described(fit, key, units, title, values)


def _described(fit: Fit, column: str, units: str, title: str, values: np.ndarray) -> Layer:
    """A layer in the unit and the colours that the library's own maps give a column."""
    found = legend(fit.quantity, column, units)
    assert found is not None
    palette = scales.PALETTES[found.palette]
    scale = scales.diverging(values) if found.centred else scales.sequential(values, palette)
    return Layer(title, found.unit, values, scale)


def count_layer(title: str, counts: np.ndarray) -> Layer:
    """Numbers of plots. As in the paper, a county without any is grey."""
    values = np.where(counts > 0, counts, np.nan).astype(np.float32)
    return Layer(title, "plots", values, scales.sequential(values, scales.TEALS), NO_PLOTS, kind="count")


def covariate_layer(name: str, values: np.ndarray, study: Study | None = None) -> Layer:
    """A covariate in its own unit."""
    title = wording.covariate(name, study)
    if name == tables.CANOPY:
        return Layer(title, "%", values, scales.percent(scales.GREENS))
    return Layer(title, "(own unit)", values, scales.sequential(values, scales.TEALS, from_zero=False))


def _over_time(fit: Fit, key: str, options: LayerOptions, rows: np.ndarray) -> Layer:
    is_trend = key.endswith("trend")
    table = (tables.trends if is_trend else tables.change)(fit, options.period, options.units).iloc[rows]
    title, when = OVER_TIME[key], "{}–{}".format(*options.period)
    if key.startswith("p_"):
        chances = 100 * table["p_increase"].to_numpy(np.float32)[None]
        return Layer(title, "%", chances, scales.percent(scales.DIVERGING), kind="chance", when=when)
    values = table["mean"].to_numpy(np.float32)[None]
    column = "trend" if is_trend else "change"
    every = replace(_described(fit, column, options.units, title, values), when=when)
    if key != "significant_trend":
        return every
    significant = np.where(table["significant"].to_numpy(bool), values, np.nan).astype(np.float32)
    return replace(every, values=significant, missing=NOT_SIGNIFICANT)
