"""A choropleth for notebooks and reports."""

import io
import textwrap
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from matplotlib.colors import CenteredNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from countycarbon.errors import InputError
from countycarbon.responses import Legend, legend
from countycarbon.results.draws import year_index
from countycarbon.results.labels import Labels

NO_DATA = "#d9d9d9"


class Map(Figure):
    """A figure that a notebook shows without pyplot, which would keep it alive and show it twice."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def choropleth(table: pd.DataFrame, labels: Labels, year: int | None, column: str, units: str) -> Figure:
    """Map one column of the estimates in one year, or the trend over all years."""
    study, settings = labels.study, labels.settings
    values, period = _values(table, study.years, year, column)
    outlines = _equal_area(study.outlines(), bundled=study.shapes is None)
    west, south, east, north = outlines.total_bounds
    width = np.clip(4.8 * (east - west) / (north - south) + 1.5, 5, 9)
    figure = Map(figsize=(width, 5.5), dpi=120, layout="constrained")
    axes = figure.add_subplot()
    axes.set_axis_off()
    outlines.plot(ax=axes, color=NO_DATA, linewidth=0)
    defined = ~np.isnan(values)
    if defined.any():
        key = legend(labels.quantity, column, units) or _covariate_legend(labels, column)
        norm = CenteredNorm() if key.centred else Normalize()
        norm.autoscale(values[defined])
        label = key.title + f" ({key.unit})" * bool(key.unit)
        if len(label) > 45:
            label = textwrap.fill(key.title, 45) + f"\n({key.unit})" * bool(key.unit)
        outlines[defined].plot(
            values[defined],
            ax=axes,
            cmap=key.palette,
            norm=norm,
            edgecolor="#808080",
            linewidth=0.3 if len(outlines) < 500 else 0,
            legend=True,
            legend_kwds={"label": label.replace("$", r"\$"), "shrink": 0.7},
        )
    swatches = [] if defined.all() else [Patch(color=NO_DATA, label="No data")]
    if labels.borrowed is not None and labels.borrowed.any():
        hatching: dict[str, Any] = {
            "facecolor": "none",
            "edgecolor": "#606060",
            "hatch": "////",
            "linewidth": 0,
        }
        outlines[labels.borrowed].plot(ax=axes, **hatching)
        swatches.append(Patch(label="Borrowed: no forest plot in or next to it", **hatching))
    if swatches:
        figure.legend(handles=swatches, loc="outside upper left" if labels.caveats else "outside lower left")
    if labels.caveats:
        footnote = textwrap.fill(" ".join(labels.caveats), int(15 * width))
        figure.supxlabel(footnote, fontsize="small", parse_math=False)
    caveats = ["SIMULATED DATA"] * study.simulated + ["not converged"] * (not settings["converged"])
    remarks = ", ".join([f"{settings['model']} model", *caveats])
    axes.set_title(f"{study.name}, {period}\n{remarks}", parse_math=False)
    return figure


def _covariate_legend(labels: Labels, name: str) -> Legend:
    entry, remark = labels.known_covariate(name), ", interpolated" * (name in labels.study.interpolated)
    return Legend((entry.title if entry else name) + remark, entry.unit if entry else "", "YlGnBu")


def _values(
    table: pd.DataFrame, years: tuple[int, ...], year: int | None, column: str
) -> tuple[np.ndarray, str]:
    if column == "trend":
        if year is not None:
            raise InputError("A trend spans all years. Map it without a year.")
        return table["mean"].to_numpy(), f"{years[0]}–{years[-1]}"
    year = years[-1 if year is None else year_index(years, year)]
    choices = [name for name in table if name != "year" and pd.api.types.is_numeric_dtype(table[name])]
    if column not in choices:
        raise InputError(f"Cannot map {column!r}. Choose from {', '.join(choices)}, trend.")
    return table.loc[table["year"] == year, column].to_numpy(float), str(year)


def _equal_area(outlines: gpd.GeoDataFrame, *, bundled: bool) -> gpd.GeoDataFrame:
    if bundled:
        return outlines.to_crs("EPSG:5070")
    points = outlines.representative_point()
    # The mean of directions also suits areas on both sides of the 180th meridian.
    longitude = np.angle(np.exp(1j * np.radians(points.x.to_numpy())).mean(), deg=True)
    return outlines.to_crs(f"+proj=laea +lat_0={points.y.mean()} +lon_0={longitude} +datum=WGS84")
