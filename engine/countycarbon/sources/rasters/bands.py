"""The bands of a GeoTIFF, or of another raster that GDAL reads."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pyproj
import rasterio
from rasterio.enums import ColorInterp
from rasterio.windows import Window

from countycarbon.errors import InputError
from countycarbon.messages.wording import listing
from countycarbon.sources.rasters.dates import Step, steps_in, years_in
from countycarbon.sources.rasters.grid import Grid
from countycarbon.sources.rasters.layers import Blocks, Image, Layer
from countycarbon.sources.rasters.raster_files import RasterFile

_GDAL_CACHE_BYTES = 128 << 20


@dataclass(frozen=True, kw_only=True)
class Band(Layer):
    """A band, counted from 1."""

    index: int

    @contextmanager
    def opened(self, address: str) -> Iterator[Blocks]:
        with rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_BYTES), rasterio.open(address) as dataset:

            def blocks(window: Window) -> Iterator[tuple[slice, slice, np.ma.MaskedArray]]:
                yield slice(None), slice(None), dataset.read([self.index], window=window, masked=True)

            yield blocks


@dataclass(frozen=True)
class Choice:
    """What the user said about which part of a file to read."""

    name: str
    band: int | None
    variable: str | None
    several_years: bool


def band_images(file: RasterFile, choice: Choice) -> list[Image]:
    """The bands that hold the covariate, each with the date in its name, if that tells them apart."""
    with _header(file) as dataset:
        grid = Grid(pyproj.CRS(dataset.crs.to_wkt()), dataset.height, dataset.width, dataset.transform)
        names, kinds = [name or "" for name in dataset.descriptions], dataset.colorinterp
        if len(kinds) == 2 and kinds[1] == ColorInterp.alpha:
            names.pop()
        stored = zip(dataset.scales, dataset.offsets, dataset.nodatavals, dataset.dtypes, strict=True)
        layers = [
            Band(index=index, grid=grid, scale=scale, offset=offset, declared=code, is_bytes=kind == "uint8")
            for index, (scale, offset, code, kind) in enumerate(stored, 1)
        ]
    band = choice.band
    if choice.variable is not None and band is None:
        if names.count(choice.variable) != 1:
            raise InputError(
                f"{file.label} has no one band named '{choice.variable}'. Leave out --variable, and if "
                "it has several bands, choose one with --band."
            )
        band = names.index(choice.variable) + 1
    chosen = chosen_bands(file, names, band, several_years=choice.several_years)
    return [Image(file, layers[index], year, steps) for index, year, steps in chosen]


def chosen_bands(
    file: RasterFile, names: Sequence[str], band: int | None, *, several_years: bool
) -> list[tuple[int, int | None, tuple[Step, ...]]]:
    """The positions of the bands to read, with the year and steps in their names."""
    if band is not None and not 1 <= band <= len(names):
        raise InputError(f"{file.label} has no band {band}: it has {len(names)}.")
    dates = [(min(years), steps_in(name)) for name in names if len(years := years_in(name)) == 1]
    dated = len(set(dates)) == len(names) > 1
    if band is None and len(names) > 1 and not dated and not several_years:
        listed = listing((f"{index} ({name or 'unnamed'})" for index, name in enumerate(names, 1)), 10)
        raise InputError(
            f"{file.label} has {len(names)} bands: {listed}. Choose one with --band or, if each is a "
            "year, give those years with --year."
        )
    positions = range(len(names)) if band is None else [band - 1]
    return [(index, *dates[index]) if dated else (index, None, ()) for index in positions]


@contextmanager
def _header(file: RasterFile) -> Iterator[rasterio.DatasetReader]:
    """Open it where it lies, to check it before any long work."""
    try:
        with warnings.catch_warnings(action="ignore"):
            dataset = rasterio.open(file.address)
    except rasterio.RasterioIOError as error:
        raise InputError(f"{file.label} is not a raster, or is cut off. Give a GeoTIFF or NetCDF.") from error
    with dataset:
        if not dataset.count:
            raise InputError(f"{file.label} holds several variables. Save the one you want as a GeoTIFF.")
        if not dataset.crs or dataset.transform.is_identity or dataset.transform.is_degenerate:
            raise InputError(
                f"{file.label} does not say where on Earth it lies. Keep its .prj and world files "
                "beside it, or assign it a coordinate system in a GIS."
            )
        yield dataset
