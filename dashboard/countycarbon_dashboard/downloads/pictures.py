"""The page's figures for print, drawn with Matplotlib from the same selection."""

import io
import textwrap
from collections.abc import Sequence
from math import ceil, sqrt
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from countycarbon_dashboard import wording
from countycarbon_dashboard.figures import series, style
from countycarbon_dashboard.prepared import evidence, parameters, tables
from countycarbon_dashboard.prepared.basemap import Basemap
from countycarbon_dashboard.prepared.layers import Layer
from countycarbon_dashboard.session.selection import Selection

WARNING = "#9a3412"
BELOW: dict[str, Any] = {
    "loc": "upper center",
    "bbox_to_anchor": (0.5, -0.08),
    "ncols": 5,
    "frameon": False,
    "fontsize": 9,
}


def png(figure: Figure) -> bytes:
    """A figure as a file."""
    content, about = io.BytesIO(), {"Description": " ".join(figure.get_supxlabel().split())}
    figure.savefig(content, format="png", dpi=160, bbox_inches="tight", metadata=about)
    return content.getvalue()


def maps(selection: Selection) -> Figure:
    """Explore's three maps."""
    figure = Figure(figsize=(13, 5.5 if selection.basemap.is_tall else 4), layout="constrained")
    paths = _paths(selection.basemap.shapes)
    for panel, key in zip(
        figure.subfigures(1, len(selection.maps), squeeze=False)[0], selection.maps, strict=True
    ):
        layer, axes = selection.layer(key), panel.add_subplot()
        _map(axes, selection.basemap, paths, layer, layer.row(selection.year_index))
        axes.set_title(f"{layer.title}, {layer.when or selection.year}", parse_math=False)
        _legend([axes], layer)
    return _signed(figure, selection, selection.notes(selection.basemap.fips))


def all_years(selection: Selection) -> Figure:
    """One layer in every year."""
    layer, count = selection.layer(selection.yearly_map), len(selection.years)
    paths = _paths(selection.basemap.shapes)
    columns = min(count, ceil(sqrt(count * (1.7 if selection.basemap.is_tall else 1))))
    rows = ceil(count / columns)
    height = 13 / max(columns, 3) * (1.1 if selection.basemap.is_tall else 0.72) * rows + 1.4
    figure = Figure(figsize=(13, height), layout="constrained")
    panels = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    lopsided = evidence.years_of(selection.lopsided(selection.basemap.fips))
    for index, axes in enumerate(panels):
        _map(axes, selection.basemap, paths, layer, index)
        axes.set_title(f"{selection.years[index]}{' †' * (selection.years[index] in lopsided)}")
    figure.suptitle(layer.title, fontsize=15, parse_math=False)
    _legend(panels, layer)
    return _signed(figure, selection, selection.notes(selection.basemap.fips))


def county(selection: Selection, *, height: float = 4.6, titled: bool = True) -> Figure:
    """The county figure. Without `titled` it has no title, inset or notes."""
    figure = Figure(figsize=(10, height), layout="constrained")
    alone = len(selection.counties) == 1
    with_inset = alone and titled
    panels = figure.subplots(1, 1 + with_inset, width_ratios=[8, 1][: 1 + with_inset], squeeze=False)[0]
    axes, chart = panels[0], series.county_chart(selection)
    for each in chart.series:
        colour, label = each["colour"][0], " " + each["label"][0].replace("$", r"\$")
        axes.vlines(each["x"], each["lower"], each["upper"], color=colour, linewidth=2)
        axes.plot(each["x"], each["mean"], "o-", c=colour, lw=0.7, ms=5, label=chart.key.get("model", label))
    right, first = _chart_axes(axes, chart, selection), chart.series[0]
    axes.vlines(first["x_direct"], first["direct_lower"], first["direct_upper"], color=style.DIRECT, lw=1)
    for fill, mark in ((style.DIRECT, "direct"), ("white", "hollow")):
        if (which := (first["direct_fill"] == fill) & ~np.isnan(first["direct_mean"])).any():
            x, y = first["x_direct"][which], first["direct_mean"][which]
            axes.plot(x, y, "D", ms=5, mec=style.DIRECT, mfc=fill, label=chart.key[mark])
    if right:
        right.plot(first["year"], first["cover"], "--", color=style.CANOPY, label=chart.key["cover"])
    if with_inset:
        _inset(panels[1], selection.basemap, selection.counties[0])
    if titled:
        name = selection.name(selection.counties[0]) if alone else selection.fit.quantity.title
        name += " (borrowed: no forest plot nearby)" * bool(alone and selection.borrowed(selection.counties))
        figure.suptitle(f"{name}, with 95% intervals", parse_math=False)
    legends = [each.get_legend_handles_labels() for each in figure.axes]
    handles, labels = ([item for legend in legends for item in legend[part]] for part in (0, 1))
    axes.legend(handles, labels, **BELOW)
    return _signed(figure, selection, selection.notes(selection.counties) if titled else None)


def region(selection: Selection) -> Figure:
    """A region by year."""
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    axes, chart = figure.add_subplot(), series.region_chart(selection)
    stocks, area = chart.series[0], selection.stocks(selection.region)["area_ha"][0]
    axes.fill_between(selection.years, stocks["lower"], stocks["upper"], color=style.MODEL, alpha=0.15, lw=0)
    axes.vlines(selection.years, stocks["lower"], stocks["upper"], color=style.MODEL, alpha=0.4)
    axes.plot(selection.years, stocks["mean"], "o-", color=style.MODEL)
    axes.set_title(wording.basis(selection.fit, selection.units, area), fontsize=9, color=style.MUTED)
    figure.suptitle(f"{selection.region_name}, with 95% intervals", parse_math=False)
    _chart_axes(axes, chart, selection)
    if chart.key:
        axes.legend(**BELOW)
    return _signed(figure, selection, selection.region_notes)


def model(selection: Selection) -> Figure:
    """The yearly parameters, and the model against the direct estimates."""
    yearly = [each for each in parameters.parameters(selection.fit).values() if each.is_yearly]
    rows, columns = ceil((len(yearly) + 1) / 3), min(len(yearly) + 1, 3)
    figure = Figure(figsize=(13, 3.4 * rows + 0.7), layout="constrained")
    figure.suptitle("Parameters with 95% intervals, on the model’s own scale")
    for index, parameter in enumerate(yearly):
        axes, values = (
            figure.add_subplot(rows, columns, index + 1),
            parameters.statistics(selection.fit, parameter),
        )
        axes.vlines(selection.years, values["lower"], values["upper"], color=style.MODEL, alpha=0.5, lw=2)
        axes.plot(selection.years, values["mean"], "o", color=style.MODEL)
        axes.set_yscale("log" if parameters.spans_magnitudes(values) else "linear")
        axes.set_title(parameter.title, parse_math=False)
        _by_year(axes, selection)
    axes = figure.add_subplot(rows, columns, len(yearly) + 1)
    estimates = tables.estimates(selection.fit, selection.units)
    axes.scatter(estimates["direct_mean"], estimates["mean"], s=6, color=style.MODEL, alpha=0.3, lw=0)
    axes.axline((0, 0), slope=1, color=style.DIRECT)
    axes.set(
        title="Model against direct",
        xlabel=f"Direct ({selection.unit})",
        ylabel=f"Model ({selection.unit})",
    )
    effects = tables.covariate_effects(selection.fit, selection.units)
    return _signed(figure, selection, effects["sentence"].tolist())


def _signed(figure: Figure, selection: Selection, notes: Sequence[str] | None) -> Figure:
    """Write the notes, the fit's caveats and the stamp below a figure; without `notes`, the stamp alone."""
    width, height = figure.get_size_inches()
    sentences = [] if notes is None else [*notes, *selection.fit.caveats]
    lines = [line for text in [*sentences, selection.stamp] for line in textwrap.wrap(text, int(14 * width))]
    figure.set_figheight(height + 0.15 * (len(lines) - 1))
    colour = WARNING if wording.caveats(selection.fit) else style.MUTED
    figure.supxlabel("\n".join(lines), x=0.01, ha="left", fontsize=9, color=colour, parse_math=False)
    return figure


def _by_year(axes: Axes, selection: Selection) -> None:
    axes.set_xlim(selection.years[0] - 0.5, selection.years[-1] + 0.5)
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter("{x:.0f}")
    axes.grid(axis="y", color=style.LINE)
    axes.set_axisbelow(True)


def _chart_axes(axes: Axes, chart: series.Chart, selection: Selection) -> Axes | None:
    """Label and scale a chart, and return its right axes if it has them."""
    axes.set(ylabel=chart.left.label, ylim=chart.left.limits)
    _by_year(axes, selection)
    for index, year in enumerate(chart.lopsided):
        label = None if index else chart.key["lopsided"]
        axes.axvspan(
            year - 0.5, year + 0.5, fill=False, hatch="//", ec=style.LOPSIDED, lw=0, zorder=0, label=label
        )
    if chart.counts:
        counts = axes.secondary_xaxis("top")
        counts.set_xticks(list(chart.counts), chart.counts.values(), fontsize=min(9, 140 / len(chart.counts)))
        counts.tick_params(length=0)
    if not chart.right:
        return None
    right = axes.twinx()
    right.set(ylabel=chart.right.label, ylim=chart.right.limits)
    right.ticklabel_format(axis="y", style="plain", useOffset=False)
    return right


def _paths(shapes: np.ndarray | list) -> list[Path]:
    # Matplotlib leaves a hole empty only if its ring runs against the outer one.
    rings = (shapely.get_rings(shapely.get_parts(shape)) for shape in shapely.normalize(shapes))
    return [
        Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in area))
        for area in rings
    ]


def _frame(axes: Axes, bounds: tuple[float, ...]) -> None:
    west, south, east, north = bounds
    margin = 0.01 * (east - west)
    axes.set(xlim=(west - margin, east + margin), ylim=(south - margin, north + margin), aspect="equal")
    axes.set_axis_off()


def _inset(axes: Axes, basemap: Basemap, fips: str) -> None:
    state, county = basemap.in_state(fips)
    axes.add_collection(PathCollection(_paths([state, county]), color=[style.LINE, style.MODEL]))
    _frame(axes, state.bounds)


def _colours(layer: Layer) -> ScalarMappable:
    low, high, below, missing = layer.colouring
    palette = ListedColormap(layer.scale.palette).with_extremes(bad=missing, under=below)
    return ScalarMappable(Normalize(low, high), palette)


def _map(axes: Axes, basemap: Basemap, paths: list[Path], layer: Layer, row: int) -> None:
    fills, width = _colours(layer).to_rgba(layer.values[row]), 0.3 if len(paths) < 1000 else 0.05
    axes.add_collection(PathCollection(paths, facecolors=fills, edgecolors="#8a938e", linewidths=width))
    borrowed = [paths[area] for area in layer.borrowed]
    axes.add_collection(
        PathCollection(borrowed, facecolors="none", edgecolors=style.MUTED, lw=0, hatch="////")
    )
    axes.plot(*basemap.borders, color=style.MUTED, linewidth=0.5)
    _frame(axes, basemap.bounds)


def _legend(panels: list[Axes], layer: Layer) -> None:
    shrink = 0.7 if len(panels) == 1 else 0.35
    bar = panels[0].figure.colorbar(_colours(layer), ax=panels, location="bottom", shrink=shrink, pad=0.02)
    bar.set_ticks(layer.scale.ticks, labels=layer.scale.labels)
    # An empty swatch keeps maps with and without swatches the same size.
    swatches = [Patch(color=colour, label=meaning) for meaning, colour in layer.swatches.items()]
    bar.ax.set_title("\n".join([*layer.remarks, layer.unit]), fontsize=10)
    handles = swatches or [Patch(alpha=0, label=" ")]
    bar.ax.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, -1.2), ncols=2, frameon=False)
