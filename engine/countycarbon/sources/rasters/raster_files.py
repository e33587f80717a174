"""Where the rasters are: in files, folders and zips."""

import logging
import os
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from countycarbon.errors import InputError
from countycarbon.files import archives
from countycarbon.messages.wording import listing

log = logging.getLogger("countycarbon")

_NETCDF = (".nc", ".nc4", ".cdf", ".netcdf")
_SUFFIXES = (".tif", ".tiff", ".img", ".vrt", ".bil", ".asc", ".jp2", *_NETCDF)
_CELLS_BESIDE = (".ige",)
"""Files that hold the cells of a raster whose own file is a header."""
_FOLDER_LEVELS = 3


@dataclass(frozen=True)
class RasterFile:
    """A raster on disk or in a zip, and the folders that were searched to reach it, innermost first."""

    path: Path
    member: zipfile.ZipInfo | None = None
    folders: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        """How messages name it."""
        return f"{self.member.filename} in {self.path}" if self.member else str(self.path)

    @property
    def names(self) -> list[str]:
        """Its own file name, then those of its zip and folders."""
        inner = [archives.base_name(self.member)] if self.member else []
        return [*inner, self.path.name, *self.folders]

    @property
    def is_netcdf(self) -> bool:
        """By its name; under an unknown one, by the first bytes of NetCDF-3."""
        name = self.names[0].lower()
        if name.endswith(_SUFFIXES):
            return name.endswith(_NETCDF)
        with suppress(OSError), self.path.open("rb") as file:
            return file.read(3) == b"CDF"
        return False

    @property
    def address(self) -> str:
        """Where GDAL finds it, with nothing copied."""
        path = os.fspath(self.path.resolve())
        return f"/vsizip/{{{path}}}/{self.member.filename}" if self.member else path

    @contextmanager
    def seekable(self) -> Iterator[str]:
        """Yield an address at which a jump to a county is cheap: a compressed member is copied out."""
        if self.member is None:
            yield self.address
            return
        stem = self.member.filename.rsplit(".", 1)[0]
        virtual = self.member.filename.lower().endswith(".vrt")
        everything = archives.members(self.path)
        wanted = [info for info in everything if virtual or info.filename.startswith(f"{stem}.")]
        suffixes = tuple(suffix for suffix in (*_SUFFIXES, *_CELLS_BESIDE) if suffix != ".vrt")
        cells = [info for info in wanted if info.filename.lower().endswith(suffixes)]
        if not self.is_netcdf and all(info.compress_type == zipfile.ZIP_STORED for info in cells):
            yield self.address
            return
        with archives.unzipped(self.path, wanted) as folder:
            yield os.fspath(folder / archives.base_name(self.member))


def find(paths: Sequence[Path]) -> list[RasterFile]:
    """The rasters in these files, zips and folders, each once."""
    files = [file for path in paths for file in _rasters_in(path)]
    return list(
        {(file.path.resolve(), file.member and file.member.filename): file for file in files}.values()
    )


def _rasters_in(path: Path) -> list[RasterFile]:
    if path.is_dir():
        found = _in_folder(path, ())
    elif not path.is_file():
        raise InputError(f"{path} does not exist. Give a raster, a zip or a folder of them.")
    else:
        found = _zipped(path, ()) if path.suffix.lower() == ".zip" else [RasterFile(path)]
    if not found:
        below = f", or in its folders {_FOLDER_LEVELS} levels down" if path.is_dir() else ""
        raise InputError(f"Found no raster ({', '.join(_SUFFIXES)}) in {path}{below}.")
    return found


def _in_folder(path: Path, folders: tuple[str, ...]) -> list[RasterFile]:
    """Its own rasters or, if it has none, those of its folders: a zip may lie beside its unzipped copy."""
    inside = _entries(path)
    files, below = [entry for entry in inside if entry.is_file()], [e for e in inside if e.is_dir()]
    found = [RasterFile(file, None, folders) for file in files if file.suffix.lower() in _SUFFIXES]
    found += [raster for file in files if file.suffix.lower() == ".zip" for raster in _zipped(file, folders)]
    if not found and len(folders) < _FOLDER_LEVELS:
        return [raster for folder in below for raster in _in_folder(folder, (folder.name, *folders))]
    holding = [
        folder.name for folder in below if any(file.suffix.lower() in _SUFFIXES for file in _entries(folder))
    ]
    if found and holding:
        log.info("%s has rasters of its own, so its folders were not read: %s.", path, listing(holding))
    return found


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    except OSError as error:
        log.warning("Cannot read the folder %s: %s.", folder, error.strerror or error)
        return []


def _zipped(path: Path, folders: tuple[str, ...]) -> list[RasterFile]:
    inside = sorted(archives.members(path), key=lambda info: info.filename)
    return [RasterFile(path, info, folders) for info in inside if info.filename.lower().endswith(_SUFFIXES)]
