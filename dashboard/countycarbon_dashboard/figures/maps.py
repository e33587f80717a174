"""Linked choropleths on one data source: the outlines are sent once, a new year is one column."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from bokeh.events import RangesUpdate
from bokeh.models import (
    ColumnDataSource,
    CustomJS,
    CustomJSHover,
    CustomJSTransform,
    HoverTool,
    LassoSelectTool,
    Line,
    LinearColorMapper,
    MultiPolygons,
    PanTool,
    Plot,
    Range1d,
    Scatter,
    TapTool,
    WheelZoomTool,
)
from bokeh.models.renderers.glyph_renderer import GlyphRenderer
from bokeh.transform import transform

from countycarbon_dashboard.figures.style import INK, MUTED, tooltip
from countycarbon_dashboard.prepared import scales
from countycarbon_dashboard.prepared.basemap import Basemap, Box
from countycarbon_dashboard.prepared.layers import Layer
from countycarbon_dashboard.web.assets import web_file

MARGIN = 0.02
MOST_IN_TOOLTIP = 3
MOST_IN_BOLD = 25
SELECTED = "#0b0f0d"
OUTLINE_HOVERED = """
const area = [...cb_data.index.indices];
if (String(area) !== String(hovered.data.area)) hovered.data = { area };
"""
PICK_TAPPED = """
const kept = cb_data.event.modifiers.shift ? picked.selected.indices : [];
picked.selected.indices = [...new Set([...kept, ...cb_data.source.inspected.indices])];
"""


class LinkedMaps:
    """Maps of the same areas that pan, zoom, hover and select together.

    Attributes:
        plots: one Bokeh plot for each map, named "map0", "map1" and so on.
    """

    def __init__(self, basemap: Basemap, count: int) -> None:
        self.basemap = basemap
        size = len(basemap.fips)
        blank = {f"value{index}": np.full(size, np.nan, dtype=np.float32) for index in range(count)}
        areas = {"area": np.arange(size, dtype=np.int32), "label": basemap.labels}
        self._source = ColumnDataSource(areas | blank, name="counties")
        # Bokeh redraws all of a source whose selection changes, so the areas' own never does.
        self._picked = ColumnDataSource(name="picked")
        self._outlined = ColumnDataSource({"area": [], "width": []}, name="outlined", syncable=False)
        self._hovered = ColumnDataSource({"area": []}, syncable=False)
        self._borders = ColumnDataSource({"x": basemap.borders[0], "y": basemap.borders[1]})
        self._frame = ColumnDataSource({"box": self.home, "request": [0] * 4}, syncable=False)
        self._outlines: dict[str, Any] = {
            f"{axis}s": transform("area", self._unpacker(axis)) for axis in "xy"
        }
        west, south, east, north = self.home
        self._ranges: dict[str, Any] = {
            "x_range": Range1d(start=west, end=east, syncable=False),
            "y_range": Range1d(start=south, end=north, syncable=False),
        }
        self._describer = CustomJSHover(code=web_file("figures/describe.js"))
        self._outline_hovered = CustomJS(args={"hovered": self._hovered}, code=OUTLINE_HOVERED)
        self._mappers = [LinearColorMapper(palette=scales.GREENS, low=0, high=1) for _ in range(count)]
        self._painted: list[tuple[Layer, int] | None] = [None] * count
        self._areas: list[GlyphRenderer] = []
        self._hatched: dict[int, ColumnDataSource] = {}
        self._box: Box | None = None
        self._selecting = False
        self.plots = [
            self._plot(index, range(count) if count <= MOST_IN_TOOLTIP else [index]) for index in range(count)
        ]

        keep_shape = CustomJS(
            args={"plot": self.plots[0], "frame": self._frame}, code=web_file("figures/viewport.js")
        )
        for size_property in ("inner_width", "inner_height"):
            self.plots[0].js_on_change(size_property, keep_shape)
        self.plots[0].js_on_event(RangesUpdate, keep_shape)
        self._frame.js_on_change("data", keep_shape)

    @property
    def slots(self) -> dict[str, Plot]:
        """The plots by the names that the templates give their slots."""
        return {str(plot.name): plot for plot in self.plots}

    @property
    def home(self) -> Box:
        """The view that shows every area."""
        west, south, east, north = self.basemap.bounds
        margin = MARGIN * min(east - west, north - south)
        return west - margin, south - margin, east + margin, north + margin

    def paint(self, rows: Sequence[tuple[Layer, int]], labels: Sequence[str] | None = None) -> None:
        """Colour each map by a row of a layer, and send only what has changed.

        `labels` stand in for the layers' titles in the tooltips.
        """
        columns, new_layer = {}, False
        for index, ((layer, row), painted) in enumerate(zip(rows, self._painted, strict=True)):
            if (layer, row) != painted:
                columns[f"value{index}"] = layer.values[row]
            if painted is None or layer is not painted[0]:
                _colour(self._mappers[index], layer)
                self._hatch(index, layer.borrowed)
                new_layer = True
        self._painted = list(rows)
        if columns:
            self._source.data.update(columns)
        if new_layer:
            self._describe([layer for layer, _ in rows], labels)

    def select(self, counties: Sequence[str]) -> None:
        """Outline some areas, without calling `on_select` back."""
        position = self.basemap.position
        areas = [position[fips] for fips in counties if fips in position]
        if areas != self._outlined.data["area"]:
            width = 2 if len(areas) <= MOST_IN_BOLD else 0.7
            self._outlined.data = {"area": areas, "width": [width] * len(areas)}
        self._selecting = True
        try:
            self._picked.selected.indices = areas
        finally:
            self._selecting = False

    def on_select(self, callback: Callable[[list[str]], None]) -> None:
        """Let a click pick an area and a shift-click add one, and report the areas picked."""

        def selected(attr: str, old: list[int], new: list[int]) -> None:
            if not self._selecting:
                callback([self.basemap.fips[index] for index in new if 0 <= index < len(self.basemap.fips)])

        pick = CustomJS(args={"picked": self._picked}, code=PICK_TAPPED)
        for plot, areas in zip(self.plots, self._areas, strict=True):
            plot.add_tools(TapTool(renderers=[areas], behavior="inspect", callback=pick))
        self._picked.selected.on_change("indices", selected)

    def add_lasso(self) -> None:
        """Offer a lasso on the first map. It picks the areas whose centres it encloses."""
        self._picked.data = {"x": self.basemap.centres[:, 0].copy(), "y": self.basemap.centres[:, 1].copy()}
        unseen = Scatter(x="x", y="y", fill_color=None, line_color=None)
        centres = self.plots[0].add_glyph(self._picked, unseen, level="overlay")
        self.plots[0].add_tools(LassoSelectTool(renderers=[centres], continuous=False))

    def drag_with(self, *, lasso: bool) -> None:
        """Decide whether dragging on the first map draws the lasso or pans."""
        toolbar, wanted = self.plots[0].toolbar, LassoSelectTool if lasso else PanTool
        toolbar.active_drag = next(tool for tool in toolbar.tools if isinstance(tool, wanted))

    def zoom(self, box: Box | None) -> None:
        """Bring a box into view; None shows every area."""
        if box != self._box:
            self._box = box
            # The browser moves the box by itself, so asking for the last box again must be a change too.
            request = self._frame.data["request"][0] + 1
            self._frame.data = {"box": box or self.home, "request": [request] * 4}

    def on_zoom(self, callback: Callable[[Box], None]) -> None:
        """Report where the visitor has panned or zoomed to."""

        def moved(event: Any) -> None:
            self._box = rounded((event.x0, event.y0, event.x1, event.y1))
            callback(self._box)

        self.plots[0].on_event(RangesUpdate, moved)

    def zoomed(self, factor: float, centre: str | None) -> Box:
        """The present view made `factor` times as wide, around an area or else its own middle."""
        west, south, east, north = self._box or self.home
        x, y = (west + east) / 2, (south + north) / 2
        if centre in self.basemap.position and self._box is None:
            x, y = self.basemap.centres[self.basemap.position[centre]].tolist()
        dx, dy = factor * (east - west) / 2, factor * (north - south) / 2
        return rounded((x - dx, y - dy, x + dx, y + dy))

    def _hatch(self, index: int, areas: Sequence[int]) -> None:
        """Few fits have borrowed areas, so a map gets the glyph only when it needs it."""
        if index in self._hatched:
            self._hatched[index].data = {"area": list(areas)}
        elif areas:
            self._hatched[index] = source = ColumnDataSource({"area": list(areas)}, name=f"borrowed{index}")
            hatch: dict[str, Any] = {"hatch_pattern": "/", "hatch_color": MUTED, "hatch_scale": 10}
            # Bokeh skips polygons that have neither fill nor line, hatched or not.
            glyph = MultiPolygons(
                fill_color=None, line_color=MUTED, line_width=0.5, **hatch, **self._outlines
            )
            self.plots[index].add_glyph(source, glyph)

    def _unpacker(self, axis: str) -> CustomJSTransform:
        packed = self.basemap.packed
        offsets = {name: packed[name] for name in ("rings", "polygons", "areas")}
        return CustomJSTransform(
            args={"points": packed[axis], **offsets}, v_func=web_file("figures/unpack.js")
        )

    def _plot(self, index: int, described: Sequence[int]) -> Plot:
        plot = Plot(
            name=f"map{index}",
            sizing_mode="stretch_both",
            toolbar_location=None,
            min_border=0,
            margin=0,
            outline_line_color=None,
            syncable=False,
            **self._ranges,
        )
        fill = transform(f"value{index}", self._mappers[index])
        # On a crowded map the counties' lines would hide their colours, and double the time to draw.
        lines = "#98a19b" if len(self.basemap.fips) < 1000 else None
        areas = plot.add_glyph(
            self._source,
            MultiPolygons(
                fill_color=fill, line_color=lines, line_alpha=0.8, line_width=0.5, **self._outlines
            ),
            selection_glyph=None,
            nonselection_glyph=None,
        )
        self._areas.append(areas)
        plot.add_glyph(self._borders, Line(x="x", y="y", line_color=INK, line_alpha=0.55, line_width=0.6))
        # On the overlay, a new outline does not redraw the counties underneath.
        for source, colour, width in ((self._outlined, SELECTED, "width"), (self._hovered, INK, 1.5)):
            line: dict[str, Any] = {"line_color": colour, "line_width": width, "line_join": "round"}
            plot.add_glyph(source, MultiPolygons(fill_color=None, **line, **self._outlines), level="overlay")
        hover = HoverTool(
            renderers=[areas],
            tooltips=tooltip("@label", *(f"@area{{{each}}}" for each in described)),
            formatters={"@area": self._describer},
            callback=self._outline_hovered,
            point_policy="follow_mouse",
        )
        wheel = WheelZoomTool(modifiers="ctrl", zoom_on_axis=False)
        plot.add_tools(hover, wheel, PanTool())
        plot.toolbar.active_scroll = wheel
        return plot

    def _describe(self, layers: Sequence[Layer], labels: Sequence[str] | None) -> None:
        maps = [
            {"title": labels[index] if labels else layer.title, "decimals": layer.scale.decimals}
            | {"unit": layer.unit, "kind": layer.kind, "missing": layer.missing, "borrowed": layer.borrowed}
            for index, layer in enumerate(layers)
        ]
        self._describer.args = {"source": self._source, "maps": maps}


def rounded(box: Box) -> Box:
    """A box to the nearest metre, as links hold it."""
    west, south, east, north = (round(float(edge), 3) for edge in box)
    return west, south, east, north


def _colour(mapper: LinearColorMapper, layer: Layer) -> None:
    low, high, below, missing = layer.colouring
    mapper.update(palette=layer.scale.palette, low=low, high=high, low_color=below, nan_color=missing)
