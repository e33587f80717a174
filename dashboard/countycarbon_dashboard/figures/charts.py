"""The county figure and the region chart in Bokeh. They are built once, and then sent only new data."""

from typing import Any

import numpy as np
from bokeh.models import BasicTickFormatter, ColumnDataSource, HoverTool, LinearAxis, NoOverlap, Range1d
from bokeh.models.annotations.geometry import BoxAnnotation
from bokeh.plotting import figure

from countycarbon_dashboard import wording
from countycarbon_dashboard.figures import series, style
from countycarbon_dashboard.prepared.tables import CANOPY
from countycarbon_dashboard.session.selection import Selection


class _ByYear:
    """Axes by year, with a band behind the year that the maps show, and hatching behind lopsided ones.

    Attributes:
        key: what each kind of mark now on it means.
    """

    def __init__(self, selection: Selection, name: str) -> None:
        years = selection.years
        self._source = ColumnDataSource(name=f"{name}_figure")
        self._lopsided = ColumnDataSource({"left": [], "right": []}, name="lopsided")
        self._shown: tuple | None = None
        self.key: dict[str, str] = {}
        self._ranges = Range1d(start=0, end=1), Range1d(start=0, end=1)
        span = Range1d(start=years[0] - 0.5, end=years[-1] + 0.5)
        self.plot = plot = figure(
            name=f"{name}_plot", x_range=span, y_range=self._ranges[0], tools="", syncable=False
        )
        plot.extra_y_ranges = {"right": self._ranges[1]}
        self._year = BoxAnnotation(fill_color=style.MODEL, fill_alpha=0.07, line_color=None, level="underlay")
        plot.add_layout(self._year)
        hatch: dict[str, Any] = {"hatch_pattern": "/", "hatch_color": style.LOPSIDED, "hatch_scale": 14}
        plot.vstrip("left", "right", source=self._lopsided, fill_color=None, line_color=None, **hatch)
        plain = BasicTickFormatter(use_scientific=False)
        plot.add_layout(LinearAxis(y_range_name="right", formatter=plain), "right")
        plot.add_layout(LinearAxis(), "above")
        plot.above[0].update(ticker=list(years), major_label_policy=NoOverlap())
        style.dress(plot)
        style.year_axis(plot)

    def show(self, selection: Selection) -> None:
        """Follow the visitor's choices."""
        self._year.update(left=selection.year - 0.5, right=selection.year + 0.5)
        if self._shown != (shown := (selection.picked, selection.units)):
            self._shown = shown
            self._draw(selection)

    def _draw(self, selection: Selection) -> None:
        raise NotImplementedError

    def _fill(self, chart: series.Chart) -> None:
        parts, plot, self.key = chart.series, self.plot, chart.key
        edges = {
            "left": [year - 0.5 for year in chart.lopsided],
            "right": [year + 0.5 for year in chart.lopsided],
        }
        if edges != self._lopsided.data:
            self._lopsided.data = edges
        self._source.data = {
            name: np.concatenate([part[name] for part in parts]).tolist() for name in parts[0]
        }
        for axis, drawn, extent in zip(
            (chart.left, chart.right), (*plot.left, *plot.right), self._ranges, strict=True
        ):
            drawn.update(visible=bool(axis))
            if axis:
                drawn.update(axis_label=axis.label)
                extent.update(start=axis.limits[0], end=axis.limits[1])
        plot.above[0].update(visible=bool(chart.counts), major_label_overrides=chart.counts)


class CountyFigure(_ByYear):
    """The paper's county figure: model and direct estimates by year, with n and canopy cover."""

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection, "county")
        plot, self._lines = self.plot, ColumnDataSource()
        points: dict[str, Any] = {"source": self._source}
        dashes: dict[str, Any] = {"color": style.CANOPY, "line_width": 2, "line_dash": "dashed"}
        self._cover = plot.line("year", "cover", y_range_name="right", **dashes, **points)
        plot.segment(
            "x_direct", "direct_lower", "x_direct", "direct_upper", color=style.DIRECT, alpha=0.7, **points
        )
        plot.multi_line("x", "mean", color="colour", alpha=0.45, line_width=1.5, source=self._lines)
        plot.segment("x", "lower", "x", "upper", color="colour", line_width=2.5, **points)
        diamonds: dict[str, Any] = {
            "marker": "diamond",
            "line_color": style.DIRECT,
            "fill_color": "direct_fill",
        }
        direct = plot.scatter("x_direct", "direct_mean", size=10, **diamonds, **points)
        model = plot.scatter("x", "mean", size=7, color="colour", **points)
        fit = selection.fit
        lines = ["Model: @model", "Direct: @direct", f"{wording.plots(fit).capitalize()}: @n"]
        if CANOPY in fit.study.covariate_names:
            lines.append(f"{wording.covariate(CANOPY, fit.study)}: @cover{{0.0}}%")
        plot.add_tools(HoverTool(renderers=[model, direct], tooltips=style.tooltip("@label, @year", *lines)))

    def _draw(self, selection: Selection) -> None:
        self._fill(chart := series.county_chart(selection))
        lines = {name: [part[name].tolist() for part in chart.series] for name in ("x", "mean")}
        self._lines.data = lines | {"colour": list(style.SERIES[: len(chart.series)])}
        self._cover.visible = bool(chart.right)


class RegionFigure(_ByYear):
    """A region by year with its 95% interval, and its total on the right."""

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection, "region")
        plot = self.plot
        shared: dict[str, Any] = {"color": style.MODEL, "source": self._source}
        plot.varea("year", "lower", "upper", alpha=0.12, **shared)
        plot.segment("year", "lower", "year", "upper", alpha=0.4, **shared)
        plot.line("year", "mean", line_width=2, **shared)
        points = plot.scatter("year", "mean", size=7, **shared)
        self._hover = HoverTool(renderers=[points], mode="vline")
        plot.add_tools(self._hover)

    def _draw(self, selection: Selection) -> None:
        self._fill(chart := series.region_chart(selection))
        lines = [f"{selection.fit.quantity.title} ({selection.unit}): @model"]
        self._hover.tooltips = style.tooltip(
            "@year", *lines, *([f"{chart.right.label}: @total"] if chart.right else [])
        )
