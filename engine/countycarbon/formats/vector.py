"""Opening a layer of a GeoPackage, shapefile, GeoJSON, TopoJSON, GeoParquet or dBase file, zipped or not."""

import re
import shutil
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
from pyproj.exceptions import ProjError

from countycarbon.errors import InputError
from countycarbon.files.scratch import temporary_folder
from countycarbon.formats import limits
from countycarbon.messages.wording import listing

_SHAPEFILE_START = b"\x00\x00\x27\x0a"
_DBASE_VERSIONS = b"\x03\x04\x05\x30\x31\x83\x8b\xf5"
_START_BYTES = 12
# pyogrio reads a path as a URL that may name an archive's member, and GDAL puts an archive in braces.
_PARSED = re.compile(r"[!;?{}\t\r\n]")
_FORMATS = "Give a GeoPackage, a shapefile (with its .dbf, .shx and .prj, or their zip), GeoJSON or TopoJSON."


def read_layer(path: Path, layer: str | None, role: str) -> pd.DataFrame:
    """The file's one layer; of several, the one named `role` or `layer`. Areas have geometry."""
    limits.check_file(path)
    try:
        if path.suffix.lower() in (".parquet", ".geoparquet"):
            return gpd.read_parquet(path)
        with warnings.catch_warnings(), _plainly_named(path.resolve()) as plain:
            warnings.simplefilter("ignore")  # GDAL remarks on flaws that are repaired or refused later.
            found = [layer for address in _addresses(plain) for layer in _layers(address)]
            layers = {name: address for name, address, drawn in found if drawn}
            if not layers and role != "areas":
                layers = {name: address for name, address, _ in found}
            name = _choose(list(layers), path.name, layer, role)
            about = pyogrio.read_info(layers[name], layer=name)
            limits.check(about["features"], limits.AREAS if role == "areas" else limits.ROWS, role, path.name)
            # A GeoPackage may keep its ids in the key of its table, which is not listed as a field.
            key = about.get("fid_column") if about.get("fid_column") not in about["fields"] else None
            frame = pyogrio.read_dataframe(
                layers[name], layer=name, force_2d=True, on_invalid="fix", fid_as_index=bool(key)
            )
            return frame.reset_index(names=key) if key else frame
    except InputError:
        raise
    except (RuntimeError, ValueError, OSError, zipfile.BadZipFile, pa.ArrowException) as error:
        if path.suffix.lower() == ".dbf":
            raise InputError(f"{path.name} is a damaged dBase table. Save or download it again.") from error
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


@contextmanager
def _plainly_named(path: Path) -> Iterator[Path]:
    """The file, or a copy of it and its companions if its path would be taken apart."""
    if not _PARSED.search(str(path)):
        yield path
        return
    with temporary_folder() as folder:
        for file in path.parent.iterdir():
            if file.stem == path.stem and file.is_file():
                shutil.copyfile(file, folder / _PARSED.sub("_", file.name))
        yield folder / _PARSED.sub("_", path.name)


def _layers(address: str) -> list[tuple[str, str, bool]]:
    """Each layer's name, its address, and whether it has geometry."""
    try:
        return [(name, address, kind is not None) for name, kind in pyogrio.list_layers(address)]
    except RuntimeError:
        if not address.startswith("GeoJSON:"):
            raise
        # The two share a suffix, and the word that tells them apart may stand anywhere in the file.
        return _layers(address.replace("GeoJSON", "TopoJSON", 1))


def _addresses(path: Path) -> list[str]:
    """What to ask GDAL for: the file, or each map in its zip."""
    with path.open("rb") as file:
        starts = {str(path): file.read(_START_BYTES)}
    if starts[str(path)].startswith(limits.ZIP_START):
        with zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                with archive.open(name) as member:
                    starts[f"/vsizip/{{{path}}}/{name}"] = member.read(_START_BYTES)
    return [address for name, start in starts.items() if (address := _address(name, start))]


def _address(name: str, start: bytes) -> str | None:
    """None but for the supported formats: others that GDAL knows can point to further files or servers."""
    suffix = Path(name).suffix.lower()
    if (suffix, start[:4]) in ((".shp", _SHAPEFILE_START), (".gpkg", b"SQLi")):
        return name
    if suffix == ".dbf" and start[:1] in _DBASE_VERSIONS and b"\0" in start:
        return name
    is_json = suffix in (".geojson", ".topojson", ".json") and start.lstrip(b"\xef\xbb\xbf \t\r\n")[:1] in (
        b"{",
        b"",
    )
    return f"GeoJSON:{name}" if is_json else None


def _choose(names: list[str], label: str, layer: str | None, role: str) -> str:
    if not names:
        raise InputError(f"{label} holds no {'map' if role == 'areas' else 'table or map'}. {_FORMATS}")
    chosen = [
        name for wanted in (role, layer or "") for name in names if name.casefold() == wanted.casefold()
    ]
    if not chosen and len(names) > 1:
        raise InputError(
            f"{label} has several layers: {listing(names)}. Choose one with --sheet, or name it '{role}'."
        )
    return (chosen or names)[0]
