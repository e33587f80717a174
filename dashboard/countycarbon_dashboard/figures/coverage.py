"""The About page's map of where the plots are, in GeoViews.

GeoViews redraws every polygon for every visitor, so a large study is shown by state.
"""

import geoviews as gv
import geoviews.plotting.bokeh
import numpy as np
from bokeh.models import DataRange1d, HoverTool, Plot
from cartopy.crs import LambertAzimuthalEqualArea

from countycarbon import Study
from countycarbon_dashboard.figures import style
from countycarbon_dashboard.prepared import scales
from countycarbon_dashboard.prepared.caching import per_object
from countycarbon_dashboard.prepared.layers import Layer

MOST_POLYGONS = 300


def coverage_map(study: Study) -> tuple[Plot, Layer]:
    """The number of plots in each area or state, and the layer for its legend."""
    polygons, layer = _polygons(study)
    plot = gv.render(polygons, backend="bokeh")
    plot.add_tools(HoverTool(tooltips=style.tooltip("@label", "@plots{0,0} plots")))
    plot.update(width=None, height=None, frame_width=None, frame_height=None, output_backend="canvas")
    plot.update(x_range=DataRange1d(), y_range=DataRange1d(), match_aspect=True)
    style.dress(plot)
    plot.grid.visible = False
    return plot, layer


@per_object(1)
def _polygons(study: Study) -> tuple[gv.Polygons, Layer]:
    areas = study.outlines()
    areas = areas.assign(plots=areas["fips"].map(study.plots["fips"].value_counts()).fillna(0))
    if len(areas) > MOST_POLYGONS:
        areas = areas.assign(label=areas["state_name"].replace("", "All areas"))
        areas = areas[["label", "plots", "geometry"]].dissolve("label", aggfunc="sum", as_index=False)
    west, south, east, north = areas.total_bounds
    areas = areas.set_geometry(areas.simplify(min(east - west, north - south) / 600))
    points = areas.representative_point()
    centre = [float(np.quantile(degrees, 0.5, method="nearest")) for degrees in (points.x, points.y)]
    projection = LambertAzimuthalEqualArea(*centre)
    counts = areas["plots"].to_numpy(float)[None]
    layer = Layer(
        "Where the plots are", "plots in all years", counts, scales.sequential(counts, scales.TEALS)
    )
    projected = areas[["plots", "label", "geometry"]].to_crs(projection)
    styled = gv.Polygons(projected, vdims=["plots", "label"], crs=projection).opts(
        backend="bokeh",
        projection=projection,
        cmap=list(layer.scale.palette),
        clim=layer.colouring[:2],
        line_color=style.MUTED,
        line_width=0.5,
        default_tools=[],
        active_tools=[],
        show_bounds=False,
        xaxis=None,
        yaxis=None,
    )
    return styled, layer
