"""What the charts by year show: series, ranges and labels. Bokeh and Matplotlib only draw them."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from countycarbon_dashboard import wording
from countycarbon_dashboard.figures import style
from countycarbon_dashboard.prepared import evidence
from countycarbon_dashboard.prepared.tables import CANOPY
from countycarbon_dashboard.session.selection import Selection

Columns = dict[str, np.ndarray]

# How far from its year an estimate stands, so that intervals do not hide each other.
DODGE = 0.13
LONGEST_LABEL = 26


class Axis(NamedTuple):
    """A vertical axis."""

    label: str
    limits: tuple[float, float]


class Chart(NamedTuple):
    """A chart by year.

    Attributes:
        series: each one's columns, by year.
        counts: the labels above the years.
        lopsided: the years to hatch.
        key: what each kind of mark means.
    """

    series: list[Columns]
    left: Axis
    right: Axis | None
    counts: dict[int, str]
    lopsided: list[int]
    key: dict[str, str]


def county_chart(selection: Selection) -> Chart:
    """One county with its direct estimates and canopy cover, or the model's estimates for several."""
    series = [_county(selection, index) for index in range(len(selection.counties))]
    fit, alone = selection.fit, len(series) == 1
    key = {"model": "Model", "direct": "Direct", "hollow": "Direct, no interval"} if alone else {}
    cover = None
    if alone and CANOPY in fit.study.covariate_names:
        key["cover"], cover = wording.covariate(CANOPY, fit.study), Axis("Canopy cover (%)", (0, 100))
    counts = {year: f"n={n}" for year, n in zip(selection.years, series[0]["n"], strict=True) if alone}
    low, high = _county_limits(series)
    left = Axis(_label(selection), (low, high) if fit.quantity.is_carbon else (max(low, -5), min(high, 105)))
    return _marked(Chart(series, left, cover, counts, [], key), selection, selection.counties)


def region_chart(selection: Selection) -> Chart:
    """A region's mean. Its total, if it has one, is that times a fixed area, so one line is both."""
    stocks, right = selection.stocks(selection.region), None
    means = [stocks[name] for name in ("mean", "lower", "upper")]
    columns = {name: stocks[name] for name in ("year", "mean", "lower", "upper")}
    columns["model"] = _intervals(means)
    if selection.fit.quantity.total:
        totals = [stocks[name] for name in ("total", "total_lower", "total_upper")]
        columns["total"] = _intervals(totals, wording.decimals_for(*totals[2]))
        right = Axis("{} ({})".format(*wording.total(selection.fit, selection.units)), _padded(*totals[1:]))
    left = Axis(_label(selection), _padded(*means[1:]))
    return _marked(Chart([columns], left, right, {}, [], {}), selection, selection.region)


def _label(selection: Selection) -> str:
    """On two lines where one would be longer than a low chart's axis."""
    parts = [*textwrap.wrap(wording.subject(selection.fit), LONGEST_LABEL), f"({selection.unit})"]
    return (" " if len(" ".join(parts)) <= LONGEST_LABEL else "\n").join(parts)


def _marked(chart: Chart, selection: Selection, counties: Sequence[str]) -> Chart:
    years = evidence.years_of(selection.lopsided(counties))
    key = {"lopsided": evidence.lopsided_label(selection.fit)} if years else {}
    return chart._replace(lopsided=years, key=chart.key | key)


def _county(selection: Selection, index: int) -> Columns:
    fips, count = selection.counties[index], len(selection.counties)
    county = selection.estimates(fips)
    years, status = county["year"], county["direct_status"]
    undefined = np.full(len(years), np.nan)
    direct = {name: county[name] for name in ("direct_mean", "direct_lower", "direct_upper")}
    return {
        **{name: county[name] for name in ("year", "n", "mean", "lower", "upper")},
        **(direct if count == 1 else dict.fromkeys(direct, undefined)),
        "x": years + (-DODGE if count == 1 else DODGE * (index - (count - 1) / 2)),
        "x_direct": years + DODGE,
        "cover": county.get(CANOPY, undefined),
        "label": np.full(
            len(years), selection.label(fips) + " (borrowed)" * bool(selection.borrowed([fips]))
        ),
        "colour": np.full(len(years), style.SERIES[index]),
        "direct_fill": np.where(status == "ok", style.DIRECT, "white"),
        "model": _intervals([county["mean"], county["lower"], county["upper"]]),
        "direct": np.array([wording.direct(*row) for row in zip(status, *direct.values(), strict=True)]),
    }


def _county_limits(series: Sequence[Columns]) -> tuple[float, float]:
    """An axis that holds zero, the model's intervals and the direct means.

    A direct interval from two or three plots can be ten times as wide as all the rest. It may run off
    the chart, so that it does not flatten the other years.
    """
    values = np.concatenate(
        [[0], *(each[name] for each in series for name in ("lower", "upper", "direct_mean"))]
    )
    low, high = np.nanmin(values), np.nanmax(values)
    span = high - low or 1.0
    low = max(np.nanmin([low, *series[0]["direct_lower"]]), low - 0.25 * span)
    high = min(np.nanmax([high, *series[0]["direct_upper"]]), high + 0.75 * span)
    return float(low - 0.05 * span), float(high + 0.05 * span)


def _padded(lower: np.ndarray, upper: np.ndarray) -> tuple[float, float]:
    margin = 0.15 * (upper.max() - lower.min()) or 1.0
    return float(lower.min() - margin), float(upper.max() + margin)


def _intervals(columns: Sequence[np.ndarray], decimals: int | None = None) -> np.ndarray:
    return np.array(
        [wording.interval(mean, low, high, decimals) for mean, low, high in zip(*columns, strict=True)]
    )
