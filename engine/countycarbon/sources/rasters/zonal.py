"""Rasters to a covariate table: the mean over each county or area."""

import logging
import operator
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from itertools import groupby
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj

from countycarbon.errors import InputError
from countycarbon.formats.limits import FIRST_YEAR, LAST_YEAR
from countycarbon.formats.table import Reading
from countycarbon.geography.place_map import PlaceMap, bundled_map
from countycarbon.geography.states import split_list
from countycarbon.inputs.areas import read_areas
from countycarbon.messages.progress_bar import progress_bar
from countycarbon.sources.rasters import findings
from countycarbon.sources.rasters.bands import Choice
from countycarbon.sources.rasters.codes import codes_among
from countycarbon.sources.rasters.dates import Step
from countycarbon.sources.rasters.extraction import Measures, measure
from countycarbon.sources.rasters.findings import Measured
from countycarbon.sources.rasters.images import dated_images
from countycarbon.sources.rasters.layers import Image
from countycarbon.sources.rasters.raster_files import RasterFile, find

log = logging.getLogger("countycarbon")

CANOPY_NODATA = (254, 255)
WHOLE = 0.999
"""The share of an area that must have data for it to count as covered."""

_CANOPY = re.compile(r"(?<![a-z])(tcc|canopy[\W_]?cover)(?![a-z])|^(tree[\W_]?)?canopy$", re.IGNORECASE)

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
    variable: str | None = None,
) -> pd.DataFrame:
    """Average rasters over counties or other areas. A cell counts by the share of it that lies inside.

    Args:
        rasters: GeoTIFF, NetCDF or other files in any CRS, their zips, or folders. Tiles of one year are
            joined, and its months or days are averaged.
        name: the covariate's name. For canopy cover ("tcc"), 254 and 255 are not data.
        states: whose counties to use; by default, every county that the rasters reach.
        areas, id_column: other areas in place of counties, as for `load_study`.
        years: the year of each raster or band, in order; `[]` for a raster that holds for all years.
            Of a time axis, the years to read. By default they come from the time axis or the names.
        band: which band to read, from 1, if there are several.
        nodata: values that are not data, beside the one that the file declares. Customary codes that
            stand apart from the other cells are left out too, unless NaN is among these values.
        variable: which variable of a NetCDF file to read; by default its only one, or else `name`.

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
    files = find([Path(path).expanduser() for path in paths])
    given = _years(years)
    images = dated_images(files, given, Choice(name, band, variable, several_years=len(given or ()) > 1))
    measured = _measure(images, outlines, name, tuple(np.atleast_1d(nodata).tolist()))
    table = _by_year(measured, outlines.index if states is not None or areas is not None else None, images)
    covers = table.cover.groupby("fips").min()
    partial = covers[covers < WHOLE].sort_values(kind="stable")
    findings.report_values(measured)
    findings.report_steps(measured)
    findings.report_cover(partial, place_map, len(covers))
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
    if wrong := [year for year in listed if not isinstance(year, int) or not FIRST_YEAR <= year <= LAST_YEAR]:
        raise InputError(f"{wrong[0]!r} is not a year from {FIRST_YEAR} to {LAST_YEAR}.")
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
) -> list[Measured]:
    """The images that have data in any area."""
    measured = []
    in_cells = lru_cache(maxsize=4)(lambda grid: grid.in_cells(outlines))
    for file, of_file in groupby(images, operator.attrgetter("file")):
        with _explained(file), file.seekable() as address:
            for image in of_file:
                found = _measure_image(image, address, in_cells(image.layer.grid), name, nodata)
                if len(found.table):
                    findings.report_image(found, name)
                    measured.append(found)
    years, files = {found.image.year for found in measured}, {found.image.file for found in measured}
    for image in images:
        if image.year not in years and not (image.on_time_axis and image.file in files):
            raise InputError(
                f"{image.file.label} has no data in any of the {len(outlines):,} areas. Check --states or "
                "--areas, and the raster's coordinate system."
            )
    return measured


@contextmanager
def _explained(file: RasterFile) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{file.label} is damaged or cut off. Download or copy it again.") from error
    except pyproj.exceptions.ProjError as error:
        raise InputError(
            f"The coordinate system of {file.label} is not tied to the Earth. Assign it one in a GIS."
        ) from error


def _measure_image(
    image: Image, address: str, shapes: gpd.GeoDataFrame, name: str, nodata: tuple[float, ...]
) -> Measured:
    """Read it, and once more if it turns out to hold codes for no data."""
    layer, title = image.layer, image.file.names[0]
    canopy = any(_CANOPY.search(text) for text in (name, title, image.file.path.name))
    keep_all = bool(np.isnan(nodata).any())
    nodata = (*nodata, *CANOPY_NODATA) if canopy else nodata

    def read(codes: Sequence[float]) -> Measures:
        whole = Measures()
        with progress_bar(title) as advance:
            for part, done in measure(layer, address, shapes, (*nodata, *codes)):
                whole.join(part)
                advance(done, 1)
        return whole

    found = read(())
    sure, doubtful = codes_among(found.extremes, is_bytes=layer.is_bytes, is_percent=canopy)
    if keep_all:
        sure, doubtful = [], []
    elif layer.offset != 0 and layer.declared is not None:
        # Packing with an offset spreads real values to the very limits of the type.
        sure, doubtful = [], sorted([*sure, *doubtful])
    if sure:
        found = read(sure)
    steps = tuple(step for at, step in enumerate(image.steps) if at in found.steps)
    return Measured(image, found.table, steps, canopy, sure, doubtful)


def _by_year(measured: Sequence[Measured], ids: pd.Index | None, images: Sequence[Image]) -> pd.DataFrame:
    """Join tiles and steps, and give every area a row in every year (0 for none)."""
    steps: dict[int, set[Step]] = defaultdict(set)
    for found in measured:
        steps[found.image.year or 0].update(found.steps)
    pieces = pd.concat(found.table.assign(year=found.image.year or 0) for found in measured)
    pieces = pieces.assign(mean=pieces["mean"] * pieces.cover).rename_axis("fips")
    sums = pieces.groupby(["fips", "year"])[["mean", "cover"]].sum()
    years = sorted({image.year or 0 for image in images})
    places = sorted(pieces.index.unique() if ids is None else ids)
    table = sums.reindex(pd.MultiIndex.from_product([places, years], names=["fips", "year"]))
    depths = np.tile([len(steps[year]) or 1 for year in years], len(places))
    return table.assign(mean=table["mean"] / table.cover, cover=table.cover.fillna(0) / depths)
