"""A region's carbon by year, read as a density on the left and as a total on the right."""

from collections.abc import Mapping

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool, LinearAxis, Range1d
from bokeh.plotting import figure

from countycarbon_dashboard import wording
from countycarbon_dashboard.figures import style

Stocks = Mapping[str, np.ndarray]


class RegionFigure:
    """The mean with its 95% interval. The total is the density times a fixed area, so one line is both."""

    def __init__(self, years: tuple[int, ...]) -> None:
        self._source = source = ColumnDataSource(name="region_figure")
        self._shown: Stocks | None = None
        self.plot = plot = figure(
            x_range=Range1d(start=years[0] - 0.5, end=years[-1] + 0.5),
            y_range=Range1d(start=0, end=1),
            tools="",
            syncable=False,
        )
        self._year = style.year_marker(plot)
        self._totals = Range1d(start=0, end=1)
        plot.extra_y_ranges = {"total": self._totals}
        plot.add_layout(LinearAxis(y_range_name="total", axis_label="Total stock (Tg C)"), "right")
        plot.varea("year", "lower", "upper", color=style.MODEL, alpha=0.12, source=source)
        plot.segment("year", "lower", "year", "upper", color=style.MODEL, alpha=0.4, source=source)
        plot.line("year", "mean", color=style.MODEL, line_width=2, source=source)
        points = plot.scatter("year", "mean", size=7, color=style.MODEL, source=source)
        tooltips = style.tooltip("@year", "Density: @density_text", "Total: @total_text Tg C")
        plot.add_tools(HoverTool(renderers=[points], tooltips=tooltips, mode="vline"))
        style.dress(plot)
        style.year_axis(plot)

    def show(self, stocks: Stocks, year: int, units: str) -> None:
        """Draw the columns of `Fit.regions`, and shade one year."""
        self._year.update(left=year - 0.5, right=year + 0.5)
        if stocks is self._shown:
            return
        self._shown = stocks
        decimals = wording.decimals_for(*stocks["total_upper"])
        densities = zip(stocks["mean"], stocks["lower"], stocks["upper"], strict=True)
        totals = zip(stocks["total"], stocks["total_lower"], stocks["total_upper"], strict=True)
        self._source.data = {name: stocks[name].tolist() for name in ("year", "mean", "lower", "upper")} | {
            "density_text": [wording.interval(*row) for row in densities],
            "total_text": [wording.interval(*row, decimals) for row in totals],
        }
        (low, high), (total_low, total_high) = axis_ranges(stocks)
        self.plot.y_range.update(start=low, end=high)
        self._totals.update(start=total_low, end=total_high)
        self.plot.left[0].update(axis_label=f"Density ({units})")


def axis_ranges(stocks: Stocks) -> tuple[tuple[float, float], tuple[float, float]]:
    """The ends of the density's axis and of the total's, which put a year at the same height."""

    def padded(lower: np.ndarray, upper: np.ndarray) -> tuple[float, float]:
        margin = 0.15 * (upper.max() - lower.min()) or 1.0
        return float(lower.min() - margin), float(upper.max() + margin)

    return padded(stocks["lower"], stocks["upper"]), padded(stocks["total_lower"], stocks["total_upper"])
