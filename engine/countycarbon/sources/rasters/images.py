"""Which rasters were given: their files, bands and years."""

import os
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import rasterio
from rasterio.enums import ColorInterp

from countycarbon.errors import InputError
from countycarbon.files import archives

_SUFFIXES = (".tif", ".tiff", ".img", ".vrt", ".bil", ".asc", ".nc", ".jp2")
_VERSION = re.compile(r"(?<![a-z])v\d+(?:[-.]\d{1,2}(?!\d))?", re.IGNORECASE)
_YEAR = re.compile(r"(?<!\d)((?:19|20)\d\d)(?:(?:0[1-9]|1[0-2])(?:[0-3]\d)?)?(?!\d)")


@dataclass(frozen=True)
class RasterFile:
    """A raster on disk or in a zip."""

    path: Path
    member: zipfile.ZipInfo | None = None

    @property
    def label(self) -> str:
        """How messages name it."""
        return f"{self.member.filename} in {self.path}" if self.member else str(self.path)

    @property
    def names(self) -> list[str]:
        """Its own file name, then its zip's."""
        return [archives.base_name(self.member), self.path.name] if self.member else [self.path.name]

    @contextmanager
    def header(self) -> Iterator[rasterio.DatasetReader]:
        """Open it where it lies, to check it before any long work."""
        address = os.fspath(self.path.resolve())
        if self.member:
            address = f"/vsizip/{{{address}}}/{self.member.filename}"
        with ExitStack() as stack:
            try:
                with warnings.catch_warnings(action="ignore"):
                    dataset = stack.enter_context(rasterio.open(address))
            except rasterio.RasterioIOError as error:
                raise InputError(f"{self.label} is not a raster, or is cut off. Give a GeoTIFF.") from error
            if not dataset.count:
                raise InputError(f"{self.label} holds several variables. Save the one you want as a GeoTIFF.")
            if not dataset.crs or dataset.transform.is_identity or dataset.transform.is_degenerate:
                raise InputError(
                    f"{self.label} does not say where on Earth it lies. Keep its .prj and world files "
                    "beside it, or assign it a coordinate system in a GIS."
                )
            yield dataset

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """Yield a plain file. Inside a zip, every jump to a county would decompress the file anew."""
        if self.member is None:
            yield self.path.resolve()
            return
        stem = self.member.filename.rsplit(".", 1)[0]
        everything = archives.members(self.path)
        virtual = self.member.filename.lower().endswith(".vrt")
        wanted = [info for info in everything if virtual or info.filename.startswith(f"{stem}.")]
        with archives.unzipped(self.path, wanted) as folder:
            yield folder / archives.base_name(self.member)


@dataclass(frozen=True)
class Image:
    """One band of a raster, and the year it shows; None if it holds for all years."""

    file: RasterFile
    band: int
    year: int | None


def find(paths: Sequence[Path]) -> list[RasterFile]:
    """The rasters in these files, zips and folders, each once."""
    files = [file for path in paths for file in _rasters_in(path)]
    return list(
        {(file.path.resolve(), file.member and file.member.filename): file for file in files}.values()
    )


def _rasters_in(path: Path) -> list[RasterFile]:
    if path.is_dir():
        inside = sorted(file for file in path.iterdir() if file.is_file() and not file.name.startswith("."))
        found = [RasterFile(file) for file in inside if file.suffix.lower() in _SUFFIXES]
        found += [raster for file in inside if file.suffix.lower() == ".zip" for raster in _zipped(file)]
    elif not path.is_file():
        raise InputError(f"{path} does not exist. Give a raster, a zip or a folder of them.")
    else:
        found = _zipped(path) if path.suffix.lower() == ".zip" else [RasterFile(path)]
    if not found:
        raise InputError(f"Found no raster ({', '.join(_SUFFIXES)}) in {path}.")
    return found


def _zipped(path: Path) -> list[RasterFile]:
    inside = sorted(archives.members(path), key=lambda info: info.filename)
    return [RasterFile(path, info) for info in inside if info.filename.lower().endswith(_SUFFIXES)]


def years_in(name: str) -> set[int]:
    """The years in a name, alone or in dates; not a version's, as in `tcc_2008_v2021-4`."""
    return {int(year) for year in _YEAR.findall(_VERSION.sub(" ", name)) or _YEAR.findall(name)}


def images(files: Sequence[RasterFile], years: Sequence[int | None] | None, band: int | None) -> list[Image]:
    """The bands to read and their years: those given, in order, or else those in the names."""
    bands = [(file, *chosen) for file in files for chosen in _bands(file, band, len(years or ()) > 1)]
    if years is None:
        found = [Image(file, index, year or _year_of(file)) for file, index, year in bands]
    elif len(years) in (1, len(bands)):
        each = list(years) * (len(bands) // len(years))
        found = [Image(file, index, year) for (file, index, _), year in zip(bands, each, strict=True)]
    else:
        raise InputError(
            f"{len(years)} years were given for {len(bands)} rasters or bands. Give one for each."
        )
    undated = [image for image in found if image.year is None]
    if undated and len(undated) < len(found):
        raise InputError(f"{undated[0].file.label} has no year in its name. Give each raster's with --year.")
    _refuse_overlap(found)
    return found


def _bands(file: RasterFile, band: int | None, several_years: bool) -> list[tuple[int, int | None]]:
    """The bands that hold the variable, each with the year in its name, if that tells them apart."""
    with file.header() as dataset:
        kinds, names = dataset.colorinterp, dataset.descriptions
    if band is not None and not 1 <= band <= len(kinds):
        raise InputError(f"{file.label} has no band {band}: it has {len(kinds)}.")
    data = [index for index, kind in enumerate(kinds, 1) if kind != ColorInterp.alpha or len(kinds) != 2]
    named = [years_in(names[index - 1] or "") for index in data]
    yearly = (
        len(data) > 1 and all(len(years) == 1 for years in named) and len(set().union(*named)) == len(data)
    )
    year_of = {index: min(years) for index, years in zip(data, named, strict=True)} if yearly else {}
    if band is None and len(data) > 1 and not yearly and not several_years:
        listed = ", ".join(f"{index} ({names[index - 1] or 'unnamed'})" for index in data[:10])
        raise InputError(
            f"{file.label} has {len(data)} bands: {listed}. Choose one with --band, or give the year of "
            "each with --year."
        )
    return [(index, year_of.get(index)) for index in (data if band is None else [band])]


def _year_of(file: RasterFile) -> int | None:
    for name in file.names:
        years = sorted(years_in(name))
        if len(years) > 1:
            raise InputError(
                f"The name of {file.label} holds the years {' and '.join(map(str, years))}. Say which it "
                "shows with --year, or --year none if it holds for all years."
            )
        if years:
            return years[0]
    return None


def _refuse_overlap(found: Sequence[Image]) -> None:
    """Rasters of one year must be tiles of one map."""
    import shapely

    earlier: dict[int | None, list[tuple[Image, rasterio.CRS, shapely.Polygon]]] = {}
    for image in found:
        with image.file.header() as dataset:
            crs, extent = dataset.crs, shapely.box(*dataset.bounds)
        for other, other_crs, other_extent in earlier.setdefault(image.year, []):
            if crs != other_crs or (extent & other_extent).area > 0.001 * min(extent.area, other_extent.area):
                when = "have no year" if image.year is None else f"are both for {image.year}"
                raise InputError(
                    f"{other.file.label} and {image.file.label} {when}, and are not tiles of one map. "
                    "Give one raster for each year, and their years with --year if the names do not tell."
                )
        earlier[image.year].append((image, crs, extent))
