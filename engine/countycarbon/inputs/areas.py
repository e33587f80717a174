"""The user's own areas, in place of the bundled counties."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from countycarbon.errors import InputError
from countycarbon.formats import column_names, limits
from countycarbon.formats.reader import Source, as_path
from countycarbon.formats.table import Reading, Table, plain
from countycarbon.formats.vector import in_degrees, read_layer
from countycarbon.geography.contiguity import touching
from countycarbon.geography.place_map import PlaceMap
from countycarbon.messages.notes import Notes
from countycarbon.messages.wording import counted, listing

EQUAL_AREA = "EPSG:6933"
GAP_DEGREES = 1e-5  # About a metre.
DRAWN_VERTICES = 500_000


def read_areas(source: Source, reading: Reading) -> PlaceMap:
    """The areas of a file or GeoDataFrame, identified by `reading.id_column`."""
    if isinstance(source, pd.DataFrame):
        layer, label = source, "The areas table"
        if layer.index.name is not None and layer.index.name not in layer:
            layer = layer.reset_index()
    else:
        path = as_path(source, "areas")
        layer, label = read_layer(path, reading.sheet, "areas"), path.name
    if not isinstance(layer, gpd.GeoDataFrame) or layer.active_geometry_name is None:
        raise InputError("areas has no geometry. Give a GeoDataFrame or the path of a map.")
    if layer.empty:
        raise InputError(f"{label} holds no areas.")
    limits.check(len(layer), limits.AREAS, "areas", label)
    layer = layer.set_axis(pd.RangeIndex(1, len(layer) + 1))
    table = Table(
        frame=layer.drop(columns=layer.geometry.name).rename(columns=str), label=label, reading=reading
    )
    id_column = _id_column(table)
    labels = _labels(table, id_column)
    outlines = gpd.GeoSeries(_polygons(layer.geometry.to_numpy(), table), index=labels.index, crs=layer.crs)
    if (repeated := labels["fips"].duplicated()).any():
        joined = listing(labels["fips"][repeated].unique())
        reading.notes.warn(f"{label}: joined the outlines that share one {id_column}: {joined}.")
        outlines = outlines.to_frame("geometry").dissolve(labels["fips"]).geometry
    else:
        outlines = outlines.set_axis(labels["fips"]).sort_index()
    labels = labels.sort_values(list(labels)).drop_duplicates("fips", ignore_index=True)
    shapes = _polygons(in_degrees(outlines, label).to_numpy(), table)
    if layer.crs is None:
        reading.notes.warn(f"{label} names no coordinate system and was read as longitude and latitude.")
    pairs = touching(outlines.to_numpy())
    if not shapely.coverage_is_valid(shapes, gap_width=GAP_DEGREES):
        shapes = _cleaned(shapes, labels["fips"], label, reading.notes)
        pairs = np.unique(np.concatenate([pairs, touching(shapes)]), axis=0)
    labels["area_ha"] = gpd.GeoSeries(shapes, crs="EPSG:4326").to_crs(EQUAL_AREA).area / 10_000
    reading.notes.info(
        f"{label}: {counted(len(labels), 'area')}, by {id_column}. Totals use the whole area of each "
        "outline, including any water in it."
    )
    return PlaceMap(labels, pairs, shapes, id_column)


def stored_shapes(shapes: np.ndarray) -> tuple[bytes, ...]:
    """Outlines as WKB, simplified if they are too heavy to keep in a fit and to draw."""
    west, south, east, north = shapely.total_bounds(shapes)
    for parts in (100_000, 30_000, 10_000):
        if shapely.get_num_coordinates(shapes).sum() > DRAWN_VERTICES:
            shapes = shapely.coverage_simplify(shapes, max(east - west, north - south) / parts)
    return tuple(shapely.to_wkb(shapes, byte_order=1))


def _id_column(table: Table) -> str:
    wanted = table.reading.id_column
    if wanted in table.frame:
        return str(wanted)
    found = table.find([column_names.key(wanted)] if wanted else ("fips", "geoid", "areaid", "id"))
    if found is None:
        what = f"column '{wanted}'" if wanted else "column that plainly holds ids"
        raise table.lacks(what, "Name the one that identifies the areas with --id-column.")
    return found


def _labels(table: Table, id_column: str) -> pd.DataFrame:
    """`fips, county, state` for each feature."""

    def text(name: str | None) -> pd.Series:
        cells = table.column(name).map(plain) if name else pd.Series("", table.frame.index)
        return cells.astype("str")

    def chosen(ours: str) -> str | None:
        found = (
            table.find([column_names.key(table.reading.columns[ours])])
            if ours in table.reading.columns
            else None
        )
        if found:
            table.reading.renamed.add(ours)
        return found

    ids = text(id_column)
    if (empty := (ids == "").to_numpy()).any():
        raise table.error(empty.argmax(), f"{id_column} is empty. Give every area an id.", rows=empty.sum())
    state = chosen("state") or table.find(("state", "stusps", "statename"))
    named = [name for name in table.frame if re.search("name", name, re.IGNORECASE) and name != state]
    name = text(
        chosen("name") or table.find(column_names.AREA_NAME) or (named[0] if len(named) == 1 else None)
    )
    return pd.DataFrame({"fips": ids, "county": name.where(name != "", ids), "state": text(state)})


def _polygons(shapes: np.ndarray, table: Table) -> np.ndarray:
    """Valid, flat polygons: crossing rings are repaired, and stray lines and points dropped."""
    shapes = shapely.force_2d(shapes)
    invalid = ~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    mixed = shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    shapes[mixed] = shapely.buffer(shapes[mixed], 0)
    if (flat := ~(shapely.area(shapes) > 0)).any():
        raise table.error(
            flat.argmax(), "the outline is missing or is no polygon. Correct or remove it.", rows=flat.sum()
        )
    if invalid.any():
        table.reading.notes.info(f"{table.label}: repaired {counted(invalid.sum(), 'invalid outline')}.")
    return shapes


def _cleaned(shapes: np.ndarray, ids: pd.Series, label: str, notes: Notes) -> np.ndarray:
    """The outlines with slivers closed, and with each overlap given to one side."""
    clean = shapely.coverage_clean(shapes, gap_width=GAP_DEGREES, snapping_distance=GAP_DEGREES)
    lost = 1 - shapely.area(clean) / shapely.area(shapes)
    if (lost > 0.25).any():
        raise InputError(
            f"{label}: other areas overlap much of {listing(ids[lost > 0.25])}, so land would count twice. "
            "Give areas that do not overlap, such as those of one level."
        )
    if (lost > 0.01).any():
        notes.warn(f"{label}: areas overlap. The shared land was taken from {listing(ids[lost > 0.01])}.")
    return clean
