"""Rasters to a covariate table: the mean over each county or area."""

import logging
import operator
import os
import re
from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import rasterio

from countycarbon.errors import InputError
from countycarbon.formats.table import Reading
from countycarbon.geography.place_map import PlaceMap, bundled_map
from countycarbon.geography.states import split_list
from countycarbon.inputs.areas import read_areas
from countycarbon.messages.progress_bar import progress_bar
from countycarbon.sources.rasters import images as raster_files
from countycarbon.sources.rasters.extraction import Band, statistics
from countycarbon.sources.rasters.images import Image

log = logging.getLogger("countycarbon")

CANOPY_NODATA = (254, 255)
WHOLE = 0.999
"""The share of an area that must have data for it to count as covered."""

_CANOPY = re.compile(r"(?<![a-z])(tcc|canopy[\W_]?cover)(?![a-z])|^(tree[\W_]?)?canopy$", re.IGNORECASE)
_MOST_LISTED = 20

Source = str | os.PathLike[str]


def zonal_means(
    rasters: Source | Sequence[Source],
    *,
    name: str,
    states: str | Iterable[str] | None = None,
    areas: Source | gpd.GeoDataFrame | None = None,
    id_column: str | None = None,
    years: int | Sequence[int] | None = None,
    band: int | None = None,
    nodata: float | Sequence[float] = (),
) -> pd.DataFrame:
    """Average rasters over counties or other areas. A cell counts by the share of it that lies inside.

    Args:
        rasters: files in any CRS, their zips, or folders. Tiles of one year are joined.
        name: the covariate's name. For canopy cover ("tcc"), 254 and 255 are not data.
        states: whose counties to use; by default, every county that the rasters reach.
        areas, id_column: other areas in place of counties, as for `load_study`.
        years: the year of each raster or band, in order; `[]` for a raster that holds for all years.
            By default they are read from the names.
        band: which band to read, from 1, if there are several.
        nodata: values that are not data, beside the one that the file declares.

    Returns:
        `fips, year, <name>`, without `year` if the raster has none; empty where an area has no data.
        `attrs["partial"]` maps each area that is not wholly covered to its least covered share.

    Raises:
        InputError: a raster cannot be read, its year is unclear, or it covers none of the areas.
    """
    if name.strip().lower() in ("", "fips", "year"):
        raise InputError(f"A covariate cannot be named '{name}'. Give --name one such as tcc.")
    paths = [rasters] if isinstance(rasters, str | os.PathLike) else list(rasters)
    if not paths:
        raise InputError("Name at least one raster.")
    place_map = _atlas(areas, id_column)
    outlines = gpd.GeoSeries(place_map.shapes(), index=place_map.table.fips, crs="EPSG:4326")
    if states is not None:
        outlines = outlines[place_map.select(split_list(states))]
    files = raster_files.find([Path(path).expanduser() for path in paths])
    images = raster_files.images(files, _years(years), band)
    found = _measure(images, outlines, name, tuple(np.atleast_1d(nodata).tolist()))
    ids = outlines.index if states is not None or areas is not None else found.index.unique("fips")
    table = _by_year(found, ids, images)
    partial = table.cover.groupby("fips").min().loc[lambda cover: cover < WHOLE].sort_values(kind="stable")
    _report_cover(partial, place_map, len(ids))
    means = table["mean"].rename(name).reset_index()
    if images[0].year is None:
        log.info("The raster has no year, so its means hold for all years.")
        means = means.drop(columns="year")
    means.attrs["partial"] = {str(fips): float(cover) for fips, cover in partial.items()}
    return means


def _years(years: int | Sequence[int] | None) -> list[int | None] | None:
    if years is None:
        return None
    listed = np.atleast_1d(years).tolist()
    if wrong := [year for year in listed if not isinstance(year, int) or not 1900 <= year <= 2100]:
        raise InputError(f"{wrong[0]!r} is not a year from 1900 to 2100.")
    return listed or [None]


def _atlas(areas: Source | gpd.GeoDataFrame | None, id_column: str | None) -> PlaceMap:
    """The places, under the ids that `load_study` gives them."""
    if areas is not None:
        reading = Reading(id_column=id_column)
        place_map = read_areas(areas, reading)
        reading.notes.publish()
        return place_map
    if id_column is not None:
        raise InputError("--id-column names a column of --areas. Give --areas too.")
    return bundled_map()


def _measure(
    images: Sequence[Image], outlines: gpd.GeoSeries, name: str, nodata: tuple[float, ...]
) -> pd.DataFrame:
    """`mean, cover` by area and year (0 for none), with a row for each tile that has data there."""
    pieces = []
    for file, of_file in groupby(images, operator.attrgetter("file")):
        canopy = any(_CANOPY.search(text) for text in (name, *file.names))
        with file.on_disk() as path:
            for image in of_file:
                band = Band(path, image.band, (*nodata, *CANOPY_NODATA) if canopy else nodata)
                piece = _measure_band(image, band, outlines)
                if len(piece):
                    _report_values(image, piece, name, canopy=canopy)
                    pieces.append(piece.assign(year=image.year or 0))
    covered = {piece.year.iloc[0] for piece in pieces}
    if barren := [image for image in images if (image.year or 0) not in covered]:
        raise InputError(
            f"{barren[0].file.label} has no data in any of the {len(outlines):,} areas. Check --states or "
            "--areas, and the raster's coordinate system."
        )
    return pd.concat(pieces).rename_axis("fips").set_index("year", append=True)


def _measure_band(image: Image, band: Band, outlines: gpd.GeoSeries) -> pd.DataFrame:
    pieces = []
    try:
        with progress_bar(image.file.names[0]) as advance:
            for piece, done in statistics(band, outlines):
                pieces.append(piece)
                advance(done, 1)
    except rasterio.RasterioIOError as error:
        raise InputError(f"{image.file.label} is damaged or cut off. Download or copy it again.") from error
    except pyproj.exceptions.ProjError as error:
        raise InputError(
            f"The coordinate system of {image.file.label} is not tied to the Earth. Assign it one in a GIS."
        ) from error
    return pd.concat(pieces) if pieces else pd.DataFrame()


def _report_values(image: Image, piece: pd.DataFrame, name: str, *, canopy: bool) -> None:
    """Say what was read, and warn of values that look like a code for no data."""
    label, low, high = image.file.label, piece["min"].min(), piece["max"].max()
    when = f" for {image.year}" if image.year else ""
    codes = "; 254 and 255 left out" if canopy else ""
    log.info("%s: %s%s in %d areas, cells from %g to %g%s.", label, name, when, len(piece), low, high, codes)
    if canopy and (low < 0 or high > 100):
        log.warning("%s has canopy cover outside 0 to 100. If those cells are not data, use --nodata.", label)
    elif low in (-999, -9999, -32767, -32768) or high in (255, 32767, 65535) or max(-low, high) > 1e30:
        log.warning("%s has values that often stand for no data. If so, name them with --nodata.", label)
    with image.file.header() as dataset:
        if canopy and dataset.nodatavals[image.band - 1] == 0:
            log.warning("%s declares 0 as no data: treeless cells are left out, and means run high.", label)


def _by_year(found: pd.DataFrame, ids: pd.Index, images: Sequence[Image]) -> pd.DataFrame:
    """Join the tiles, and give every area a row in every year."""
    sums = found.assign(mean=found["mean"] * found.cover)[["mean", "cover"]].groupby(["fips", "year"]).sum()
    years = sorted({image.year or 0 for image in images})
    table = sums.reindex(pd.MultiIndex.from_product([sorted(ids), years], names=["fips", "year"]))
    return table.assign(mean=table["mean"] / table.cover, cover=table.cover.fillna(0))


def _report_cover(partial: pd.Series, place_map: PlaceMap, among: int) -> None:
    """Name the places with the least cover first."""
    for shares, finding in (
        (partial[partial > 0], "Only partly covered, so that the mean is of that part"),
        (partial[partial == 0], "Left empty, for want of data in one year or more"),
    ):
        if len(shares):
            first = shares.iloc[:_MOST_LISTED]
            places = zip(place_map.positions(first.index.to_series()), first, strict=True)
            listed = [place_map.describe(at) + (f" {share:.1%}" if share else "") for at, share in places]
            if len(shares) > len(first):
                listed.append(f"and {len(shares) - len(first):,} more")
            log.warning(
                "%s, in %d of %s: %s.", finding, len(shares), place_map.count(among), "; ".join(listed)
            )
