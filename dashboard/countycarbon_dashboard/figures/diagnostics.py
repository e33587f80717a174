"""The Model page's charts, in HoloViews. They are drawn anew rather than updated."""

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
from bokeh.models import BasicTickFormatter, HoverTool, Plot

from countycarbon_dashboard.figures import style
from countycarbon_dashboard.prepared.parameters import spans_magnitudes

_PLAIN = {"backend": "bokeh", "default_tools": [], "active_tools": [], "show_legend": False}


def by_year(years: tuple[int, ...], statistics: dict[str, np.ndarray]) -> Plot:
    """A parameter's mean and 95% interval in every year."""
    columns = {"year": np.array(years), **statistics}
    hover = HoverTool(
        tooltips=style.tooltip("@year", "@mean (@lower to @upper)", "ESS @ess{0}, R-hat @rhat{0.000}")
    )
    intervals = hv.Segments((years, columns["lower"], years, columns["upper"]), ["year", "mean", "x", "y"])
    means = hv.Scatter(columns, "year", list(statistics))
    plot = _draw(
        intervals.opts(color=style.MODEL, line_width=2, alpha=0.5, **_PLAIN)
        * means.opts(color=style.MODEL, size=6, tools=[hover], **_PLAIN),
        xlim=(years[0] - 0.5, years[-1] + 0.5),
        logy=spans_magnitudes(statistics),
        xlabel="",
        ylabel="",
    )
    style.year_axis(plot)
    return plot


def trace(draws: np.ndarray) -> Plot:
    """Each chain's draws in their order."""
    colours = style.SERIES * len(draws)
    curves = [
        hv.Curve(chain).opts(color=colour, line_width=1, alpha=0.75, **_PLAIN)
        for chain, colour in zip(draws, colours, strict=False)
    ]
    return _draw(hv.Overlay(curves), xlabel="Saved draw", ylabel="")


def against_direct(direct: np.ndarray, model: np.ndarray, unit: str) -> Plot:
    """The model's estimates against the direct ones, with the line on which they would be equal."""
    defined = ~np.isnan(direct)
    points = hv.Scatter((direct[defined].astype(np.float32), model[defined].astype(np.float32)))
    alpha = float(np.clip(15 / np.sqrt(defined.sum() + 1), 0.1, 0.7))
    return _draw(
        points.opts(color=style.MODEL, size=4, alpha=alpha, line_color=None, **_PLAIN)
        * hv.Slope(1, 0).opts(color=style.DIRECT, line_width=1.5, **_PLAIN),
        xlabel=f"Direct estimate ({unit})",
        ylabel=f"Model ({unit})",
    )


def _draw(chart: hv.Overlay, **options: object) -> Plot:
    plot = hv.render(chart.opts(show_grid=True, padding=0.05, **_PLAIN, **options), backend="bokeh")
    plot.update(width=None, height=None, syncable=False, output_backend="canvas")
    style.dress(plot)
    for axis in plot.left:
        if isinstance(axis.formatter, BasicTickFormatter):
            axis.formatter.update(power_limit_low=-6, power_limit_high=7)
    return plot
