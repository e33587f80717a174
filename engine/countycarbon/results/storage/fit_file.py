"""The fit file: NetCDF groups, followed by a checksum of all that precedes it.

The checksum is verified before anything is parsed. It thus covers every byte, and the HDF5 library,
which can hang on a damaged heap, reads variables only from files that are whole.
"""

import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import h5py
import numpy as np
import xarray as xr
import xxhash

from countycarbon.errors import InputError
from countycarbon.files.atomic import replacing
from countycarbon.results.storage import netcdf, stored_study
from countycarbon.study.study import Study
from countycarbon.version import __version__

FORMAT_VERSION = 2
# What format 1 left unsaid about a study. Its settings name no response either, which means carbon.
FORMAT_1_LABELS = {"pool": "live", "interpolated": [], "total_note": ""}
LIBRARY = "countycarbon"
HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
CHECKSUM_BYTES = 8
HDF5_ERRORS = (OSError, RuntimeError, KeyError, TypeError, ValueError)


class Contents(NamedTuple):
    """What a fit file holds."""

    study: Study
    settings: Mapping[str, Any]
    posterior: xr.Dataset
    statistics: xr.Dataset
    format_version: int = FORMAT_VERSION


def write(contents: Contents, path: Path) -> None:
    """Write a fit file, or leave `path` as it was."""
    labels, observed, constant = stored_study.to_groups(contents.study)
    attributes = {
        "inference_library": LIBRARY,
        "inference_library_version": __version__,
        "format_version": FORMAT_VERSION,
        "settings": json.dumps(dict(contents.settings)),
        "study": json.dumps(labels),
    }
    groups = {
        "posterior": contents.posterior,
        "statistics": contents.statistics,
        "observed_data": observed,
        "constant_data": constant,
    }
    with replacing(path, rescue=True) as scratch, _DeferringFile(scratch, "w+") as raw:
        # The 1.8 layout gives HDF5's own headers checksums, and every NetCDF-4 reader knows it.
        with h5py.File(raw, "w", libver=("v108", "v108"), track_order=True) as file:
            netcdf.write_attributes(file, attributes)
            for name, dataset in groups.items():
                netcdf.write_group(file, name, dataset)
        raw.write(_checksum(raw, raw.seek(0, io.SEEK_END)))


def read(path: Path) -> Contents:
    """Read a whole fit file into memory, so that nothing depends on the file afterwards."""
    try:
        with path.open("rb") as raw:
            _check(raw, path)
            with h5py.File(raw, "r") as file:
                observed, constant = (netcdf.read_group(file, f"{x}_data") for x in ("observed", "constant"))
                labels = FORMAT_1_LABELS | json.loads(file.attrs["study"])
                return Contents(
                    study=stored_study.from_groups(labels, observed, constant),
                    settings=json.loads(file.attrs["settings"]),
                    posterior=netcdf.read_group(file, "posterior"),
                    statistics=netcdf.read_group(file, "statistics"),
                    format_version=int(file.attrs["format_version"]),
                )
    except InputError:
        raise
    except HDF5_ERRORS as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"Cannot read {path}: {error.strerror}. Name a saved fit.") from error
        raise _damaged(path) from error


def _check(raw: BinaryIO, path: Path) -> None:
    """Refuse a file that is not a fit, is from a later version, or is not whole."""
    foreign = InputError(f"{path} is not a County Carbon fit. Name a file that `countycarbon fit` wrote.")
    start = raw.read(len(HDF5_SIGNATURE))
    if not HDF5_SIGNATURE.startswith(start):
        raise foreign
    try:
        with h5py.File(raw, "r") as file:
            ours = "format_version" in file.attrs and "inference_library" in file.attrs
            ours = ours and file.attrs["inference_library"] in (LIBRARY, LIBRARY.encode())
            version = int(np.ravel(file.attrs["format_version"])[0]) if ours else None
    except (*HDF5_ERRORS, OverflowError) as error:
        raise _damaged(path) from error
    if version is None:
        raise foreign
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} is a fit of format {version}, from a newer County Carbon. This version "
            f"({__version__}) reads formats up to {FORMAT_VERSION}. Upgrade County Carbon to open it."
        )
    if _checksum(raw, raw.seek(-CHECKSUM_BYTES, io.SEEK_END)) != raw.read():
        raise _damaged(path)


def _damaged(path: Path) -> InputError:
    return InputError(
        f"{path} is damaged: it is cut short, or was changed after the fit was saved. "
        "Copy it again from its source, or fit again."
    )


def _checksum(raw: BinaryIO, size: int) -> bytes:
    """XXH3 of a file's first `size` bytes, after which the file is left positioned."""
    digest = xxhash.xxh3_64()
    raw.seek(0)
    while block := raw.read(min(size, 1 << 18)):
        digest.update(block)
        size -= len(block)
    return digest.digest()


class _DeferringFile(io.FileIO):
    """A file that reports a failed write only when its `with` block ends.

    HDF5 cannot close a file after a write has failed, as on a full disk, and may crash the process.
    """

    failure: OSError | None = None

    def write(self, data: Any, /) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return self.tell()

    def __exit__(self, *exception: object) -> None:
        self.close()
        if self.failure:
            raise self.failure
