"""What the charts by year show: series, ranges and labels. Bokeh and Matplotlib only draw them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from countycarbon_dashboard import wording
from countycarbon_dashboard.figures import style
from countycarbon_dashboard.prepared.tables import CANOPY
from countycarbon_dashboard.session.selection import Selection

Columns = dict[str, np.ndarray]

# How far from its year an estimate stands, so that intervals do not hide each other.
DODGE = 0.13
KEY = {"model": "Model", "direct": "Direct", "hollow": "Direct, no interval", "cover": "Canopy cover"}


class Axis(NamedTuple):
    """A vertical axis."""

    label: str
    limits: tuple[float, float]


class Chart(NamedTuple):
    """Each series' columns by year, the axes on the left and the right, and labels above the years."""

    series: list[Columns]
    left: Axis
    right: Axis | None
    counts: dict[int, str]


def county_chart(selection: Selection) -> Chart:
    """One county with its direct estimates and canopy cover, or the model's estimates for several."""
    series = [_county(selection, index) for index in range(len(selection.counties))]
    first, alone = series[0], len(series) == 1
    has_cover = alone and CANOPY in selection.fit.study.covariate_names
    return Chart(
        series,
        Axis(f"Carbon ({selection.units})", _county_limits(series)),
        Axis(f"{KEY['cover']} (%)", (0, 100)) if has_cover else None,
        {year: f"n={n}" for year, n in zip(selection.years, first["n"], strict=True) if alone},
    )


def region_chart(selection: Selection) -> Chart:
    """A region's mean. Its total is that times a fixed area, so one line is both."""
    stocks = selection.stocks(selection.region)
    means = [stocks[name] for name in ("mean", "lower", "upper")]
    totals = [stocks[name] for name in ("total", "total_lower", "total_upper")]
    columns = {name: stocks[name] for name in ("year", "mean", "lower", "upper")} | {
        "model": _intervals(means),
        "total": _intervals(totals, wording.decimals_for(*totals[2])),
    }
    left = Axis(f"Density ({selection.units})", _padded(*means[1:]))
    return Chart([columns], left, Axis("Total stock (Tg C)", _padded(*totals[1:])), {})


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
        "label": np.full(len(years), selection.label(fips)),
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
    return np.array([wording.interval(*row, decimals=decimals) for row in zip(*columns, strict=True)])
