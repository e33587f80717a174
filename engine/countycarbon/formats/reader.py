"""From a path or a data frame to a table. A file's content, more than its suffix, says how to read it."""

import gzip
import os
import re
import zipfile
import zlib
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import pyarrow as pa

from countycarbon.errors import InputError
from countycarbon.formats import limits
from countycarbon.formats.column_names import key
from countycarbon.formats.delimited import read_delimited
from countycarbon.formats.renaming import named, renamed
from countycarbon.formats.table import PADDING, Reading, Table, plain
from countycarbon.messages.wording import listing

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_SPATIAL = (".gpkg", ".shp", ".geojson", ".topojson", ".dbf")
_COMPANION = re.compile(r"read.?me|metadata|notes|definition|licen[cs]e|\.(xml|html?|pdf)$", re.IGNORECASE)
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_table(source: Source, role: str, reading: Reading) -> Table:
    """The table of "plots", "covariates" or "adjacency" in a source, with the user's renamings applied."""
    if isinstance(source, pd.DataFrame):
        table, stem = _from_frame(source, f"The {role} table", reading), ""
    else:
        path = as_path(source, role)
        table, stem = _from_file(path, role, reading), path.name.partition(".")[0]
    if table.frame.empty:
        raise InputError(f"{table.label} has no rows of data below its header.")
    return renamed(named(table), stem)


def as_path(source: object, role: str) -> Path:
    """The path that the user gave."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{role} must be a path or a data frame, not {type(source).__name__}.")
    return Path(os.path.expanduser(source))  # noqa: PTH111  (Path's own raises on Excel's "~$book.xlsx".)


def _from_file(path: Path, role: str, reading: Reading) -> Table:
    start = limits.check_file(path)
    members = _members(path) if start == limits.ZIP_START else []
    if path.suffix.lower() in _SPATIAL or any(name.lower().endswith((".shp", ".dbf")) for name in members):
        from countycarbon.formats.vector import read_layer

        return _from_frame(read_layer(path, reading.sheet, role), path.name, reading)
    if start == _OLD_EXCEL or "[Content_Types].xml" in members or "mimetype" in members:
        from countycarbon.formats.workbooks import read_workbook

        return read_workbook(path, role, reading)
    if start == b"PAR1":
        return _from_frame(_read_parquet(path), path.name, reading)
    compressed = members or start.startswith(b"\x1f\x8b")
    return read_delimited(_unpacked(path, members) if compressed else path.read_bytes(), path.name, reading)


def _members(path: Path) -> list[str]:
    with zipfile.ZipFile(path) as archive:
        return [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/|\.DS_Store$", name)]


def _unpacked(path: Path, members: list[str]) -> bytes:
    """The one file in a zip or gzip file, apart from those that describe it."""
    members = [name for name in members if not _COMPANION.search(Path(name).name)] or members
    if len(members) > 1:
        raise InputError(f"{path.name} holds several files: {listing(members)}. Unzip it and give one.")
    try:
        if members:
            with zipfile.ZipFile(path) as archive, archive.open(members[0]) as member:
                return member.read(limits.UNZIPPED_BYTES)
        with gzip.open(path) as file:
            # Gzip does not state its size reliably, so measure it before holding any of it.
            if file.seek(limits.UNZIPPED_BYTES + 1) > limits.UNZIPPED_BYTES:
                most = f"{limits.UNZIPPED_BYTES:,} bytes"
                raise InputError(f"{path.name} unzips to more than the limit of {most}. {limits.TRIM}")
            file.seek(0)
            return file.read()
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise InputError(
            f"{path.name} cannot be unzipped; it may be damaged or have a password. Give the table itself."
        ) from error


def _read_parquet(path: Path) -> pd.DataFrame:
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(path) as file:
            about = file.metadata
            limits.check(about.num_rows, limits.ROWS, "rows", path.name)
            stored = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
            size = max(stored, 8 * about.num_rows * about.num_columns)
            limits.check(size, limits.UNZIPPED_BYTES, "bytes when unpacked", path.name)
            return file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path.name} is a damaged Parquet file. Save or download it again.") from error


def _from_frame(frame: pd.DataFrame, label: str, reading: Reading) -> Table:
    """Numbers stay numbers, points become longitude and latitude, and all else becomes text."""
    if levels := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(levels)
    columns = []
    for name, column in frame.items():
        title = "_".join(map(plain, name)).strip("_") if isinstance(name, tuple) else plain(name)
        if column.dtype.name == "geometry":
            from countycarbon.formats.vector import coordinates

            taken = {key(other) for other in frame}
            columns += [axis for axis in coordinates(column, label) if axis.name not in taken]
        elif pd.api.types.is_numeric_dtype(column):
            columns.append(column.rename(title))
        elif column.dtype == object:
            columns.append(column.map(plain).astype("str").rename(title))
        else:
            columns.append(column.astype("str").where(column.notna(), "").str.strip(PADDING).rename(title))
    rows = pd.RangeIndex(1, len(frame) + 1)
    cells = pd.concat([column.set_axis(rows) for column in columns], axis=1) if columns else pd.DataFrame()
    filled = (cells.notna() & (cells != "")).any(axis=1)
    return Table(frame=cells if filled.all() else cells[filled], label=label, reading=reading)
