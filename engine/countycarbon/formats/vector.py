"""Opening a layer of a GeoPackage, shapefile, GeoJSON or GeoParquet file, zipped or not."""

import warnings
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
from pyproj.exceptions import ProjError

from countycarbon.errors import InputError
from countycarbon.formats import limits
from countycarbon.messages.wording import listing

_SHAPEFILE_START = b"\x00\x00\x27\x0a"
_FORMATS = "Give a GeoPackage, a shapefile (with its .dbf, .shx and .prj, or their zip) or GeoJSON."


def read_layer(path: Path, layer: str | None, role: str) -> gpd.GeoDataFrame:
    """The file's one layer with geometry; of several, the one named `role` or `layer`."""
    start = limits.check_file(path)
    try:
        if path.suffix.lower() in (".parquet", ".geoparquet"):
            return gpd.read_parquet(path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL remarks on flaws that are repaired or refused later.
            layers = {
                name: address
                for address in _addresses(path, start)
                for name, kind in pyogrio.list_layers(address)
                if kind is not None
            }
            name = _choose(list(layers), path.name, layer, role)
            about = pyogrio.read_info(layers[name], layer=name)
            most = limits.AREAS if role == "areas" else limits.ROWS
            limits.check(about["features"], most, role, path.name)
            # A GeoPackage may keep its ids in the key of its table, which is not listed as a field.
            key = about.get("fid_column") if about.get("fid_column") not in about["fields"] else None
            frame = pyogrio.read_dataframe(
                layers[name], layer=name, force_2d=True, on_invalid="fix", fid_as_index=bool(key)
            )
            return frame.reset_index(names=key) if key else frame
    except InputError:
        raise
    except (RuntimeError, ValueError, OSError, zipfile.BadZipFile, pa.ArrowException) as error:
        raise InputError(f"{path.name} cannot be read as a map. {_FORMATS}") from error


def in_degrees(shapes: gpd.GeoSeries, label: str) -> gpd.GeoSeries:
    """The shapes in longitude and latitude. Without a coordinate system they must look like degrees."""
    try:
        moved = shapes.set_crs("EPSG:4326") if shapes.crs is None else shapes.to_crs("EPSG:4326")
    except ProjError as error:
        raise InputError(
            f"{label}'s coordinate system is not tied to the Earth. Set the right one."
        ) from error
    if (np.abs(moved.total_bounds) > [360, 90.001, 360, 90.001]).any():
        raise InputError(
            f"{label} names no coordinate system (CRS), or the wrong one. Keep a shapefile's .prj beside it, "
            "or save the layer in longitude and latitude."
        )
    if shapes.crs is not None and shapes.crs.is_projected:
        parts = moved.explode().bounds
        if (parts["maxx"] - parts["minx"] > 180).any():
            raise InputError(f"{label} has an outline that crosses the 180th meridian. Split it there.")
    return moved


def coordinates(column: pd.Series, label: str) -> list[pd.Series]:
    """Longitude and latitude, if the geometries are points."""
    shapes = gpd.GeoSeries(column)
    if (
        not (shapes.count_geometries() <= 1).all()
        or not shapes.geom_type.dropna().str.endswith("Point").all()
    ):
        return []
    points = in_degrees(shapes, label).representative_point()
    return [points.x.rename("longitude"), points.y.rename("latitude")]


def _addresses(path: Path, start: bytes) -> list[str]:
    """What to ask GDAL for: the file, or each map in its zip."""
    if start != limits.ZIP_START:
        starts = {f"{path.resolve()}": start}
    else:
        starts = {}
        with zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                with archive.open(name) as member:
                    starts[f"/vsizip/{{{path.resolve()}}}/{name}"] = member.read(4)
    return [address for name, start in starts.items() if (address := _address(name, start))]


def _address(name: str, start: bytes) -> str | None:
    """None but for the supported formats: others that GDAL knows can point to further files or servers."""
    suffix = Path(name).suffix.lower()
    if (suffix, start) in ((".shp", _SHAPEFILE_START), (".gpkg", b"SQLi")):
        return name
    is_json = suffix in (".geojson", ".json") and start.lstrip(b"\xef\xbb\xbf \t\r\n")[:1] in (b"{", b"")
    return f"GeoJSON:{name}" if is_json else None


def _choose(names: list[str], label: str, layer: str | None, role: str) -> str:
    if not names:
        raise InputError(f"{label} holds no map. {_FORMATS}")
    chosen = [
        name for wanted in (role, layer or "") for name in names if name.casefold() == wanted.casefold()
    ]
    if not chosen and len(names) > 1:
        raise InputError(
            f"{label} has several layers: {listing(names)}. Choose one with --sheet, or name it '{role}'."
        )
    return (chosen or names)[0]
