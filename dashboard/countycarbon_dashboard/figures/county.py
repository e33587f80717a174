"""The paper's county figure: model and direct estimates by year, with n and canopy cover."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from bokeh.models import (
    ColumnDataSource,
    HoverTool,
    LinearAxis,
    NoOverlap,
    Range1d,
)
from bokeh.plotting import figure

from countycarbon_dashboard import wording
from countycarbon_dashboard.figures import style
from countycarbon_dashboard.prepared.tables import CANOPY

Estimates = Mapping[str, np.ndarray]

# How far from its year an estimate stands, so that intervals do not hide each other.
DODGE = 0.13


class CountyFigure:
    """One county with its direct estimates and canopy cover, or the model's estimates for several."""

    def __init__(self, years: tuple[int, ...], *, has_canopy: bool) -> None:
        self._years = years
        self._has_canopy = has_canopy
        self._points = ColumnDataSource(name="county_figure")
        self._lines = ColumnDataSource()
        self._shown: tuple | None = None
        self.plot = plot = figure(
            name="county_plot",
            x_range=Range1d(start=years[0] - 0.5, end=years[-1] + 0.5),
            y_range=Range1d(start=0, end=1),
            tools="",
            syncable=False,
        )
        self._year = style.year_marker(plot)
        self._counts = LinearAxis()
        self._counts.update(ticker=list(years), major_label_policy=NoOverlap())
        self._cover = LinearAxis(y_range_name="cover", axis_label="Canopy cover (%)")
        plot.extra_y_ranges = {"cover": Range1d(start=0, end=100)}
        plot.add_layout(self._counts, "above")
        plot.add_layout(self._cover, "right")
        style.dress(plot)
        style.year_axis(plot)
        self._draw()

    def _draw(self) -> None:
        plot = self.plot
        points: dict[str, Any] = {"source": self._points}
        self._canopy = plot.line(
            "year",
            "cover",
            y_range_name="cover",
            color=style.CANOPY,
            line_width=2,
            line_dash="dashed",
            **points,
        )
        plot.segment(
            "x_direct", "direct_lower", "x_direct", "direct_upper", color=style.DIRECT, alpha=0.7, **points
        )
        plot.multi_line("x", "mean", color="colour", alpha=0.45, line_width=1.5, source=self._lines)
        plot.segment("x", "lower", "x", "upper", color="colour", line_width=2.5, **points)
        direct = plot.scatter(
            "x_direct",
            "direct_mean",
            marker="diamond",
            size=10,
            line_color=style.DIRECT,
            fill_color="direct_fill",
            **points,
        )
        model = plot.scatter("x", "mean", size=7, color="colour", **points)
        lines = ["Model: @model", "Direct: @direct", "Plots: @n"] + [
            "Canopy cover: @cover{0.0}%"
        ] * self._has_canopy
        plot.add_tools(HoverTool(renderers=[model, direct], tooltips=style.tooltip("@label, @year", *lines)))

    def mark(self, year: int) -> None:
        """Shade the year that the maps show."""
        self._year.update(left=year - 0.5, right=year + 0.5)

    def show(self, counties: Mapping[str, Estimates], units: str) -> None:
        """Draw counties, given by their labels."""
        if self._shown == (*counties, units):
            return
        self._shown = (*counties, units)
        alone = len(counties) == 1
        series = [
            _columns(label, estimates, colour, shift, alone=alone)
            for (label, estimates), colour, shift in zip(
                counties.items(), style.SERIES, shifts(len(counties)), strict=False
            )
        ]
        self._points.data = {name: [value for part in series for value in part[name]] for name in series[0]}
        self._lines.data = {
            "x": [part["x"] for part in series],
            "mean": [part["mean"] for part in series],
            "colour": list(style.SERIES[: len(series)]),
        }
        low, high = density_range(list(counties.values()))
        self.plot.y_range.update(start=low, end=high)
        self.plot.left[0].update(axis_label=f"Carbon ({units})")
        counts = {year: f"n={n}" for year, n in zip(self._years, series[0]["n"], strict=True)}
        self._counts.update(visible=alone, major_label_overrides=counts)
        self._cover.visible = self._canopy.visible = alone and self._has_canopy


def shifts(count: int) -> list[float]:
    """How far beside its year each county's estimate stands."""
    return [-DODGE] if count == 1 else [DODGE * (index - (count - 1) / 2) for index in range(count)]


def density_range(counties: Sequence[Estimates]) -> tuple[float, float]:
    """An axis that holds zero, the model's intervals and the direct means.

    A direct interval from two or three plots can be ten times as wide as all the rest. It may run off
    the chart, so that it does not flatten the other years.
    """
    shown = [county[name] for county in counties for name in ("lower", "upper")]
    alone = counties[0] if len(counties) == 1 else None
    values = np.concatenate([[0], *shown, alone["direct_mean"] if alone else []])
    low, high = np.nanmin(values), np.nanmax(values)
    span = high - low or 1.0
    if alone:
        low = max(np.nanmin([low, *alone["direct_lower"]]), low - 0.25 * span)
        high = min(np.nanmax([high, *alone["direct_upper"]]), high + 0.75 * span)
    return float(low - 0.05 * span), float(high + 0.05 * span)


def _columns(label: str, county: Estimates, colour: str, shift: float, *, alone: bool) -> dict[str, list]:
    years, status = county["year"], county["direct_status"]
    undefined = np.full(len(years), np.nan)
    direct = {name: county[name] for name in ("direct_mean", "direct_lower", "direct_upper")}
    numbers = {
        **{name: county[name] for name in ("year", "n", "mean", "lower", "upper")},
        **(direct if alone else dict.fromkeys(direct, undefined)),
        "x": years + shift,
        "x_direct": years + DODGE,
        "cover": county.get(CANOPY, undefined),
    }
    model = zip(county["mean"], county["lower"], county["upper"], strict=True)
    return {name: values.tolist() for name, values in numbers.items()} | {
        "label": [label] * len(years),
        "colour": [colour] * len(years),
        "direct_fill": [style.DIRECT if case == "ok" else "white" for case in status],
        "model": [wording.interval(*row) for row in model],
        "direct": [wording.direct(*row) for row in zip(status, *direct.values(), strict=True)],
    }
