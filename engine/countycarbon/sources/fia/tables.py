"""Streaming a few columns of one FIA table from a CSV file, a zip, SQLite or a DataFrame."""

import csv
import os
import re
import sqlite3
import zipfile
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv as arrow_csv

from countycarbon.errors import InputError
from countycarbon.files import archives
from countycarbon.files.archives import DamagedFileError
from countycarbon.sources.fia.keys import refuse_rounded, tidy
from countycarbon.sources.fia.stages import Progress, stage

MAX_ROWS = 20_000_000
"""The most rows of a table that is held whole (PLOT, COND, SURVEY). TREE is streamed."""

_TEXT = frozenset({"CN", "PLT_CN", "PREV_PLT_CN", "SRV_CN", "INTENSITY", "ANN_INVENTORY", "P3_OZONE_IND"})
_BLANKS = ["", " ", "NA", "NULL", "NaN", "nan"]
_PIECE_BYTES = 4 << 20
_LINE_BYTES = 1 << 20
_BATCH_ROWS = 100_000

_Batches = Generator[tuple[pa.Table, int, int], None, None]
"""Some rows at a time, with how much of the table has been read and how much there is."""


class FiaTable(ABC):
    """One table. Column names are upper case; keys and flags are text, all else is float."""

    label: str
    name: str

    @property
    @abstractmethod
    def columns(self) -> list[str]:
        """The names of all its columns."""

    @abstractmethod
    def _batches(self, columns: Sequence[str]) -> _Batches: ...

    def batches(self, columns: Sequence[str], progress: Progress | None) -> Iterator[pa.Table]:
        """These columns, some rows at a time."""
        with stage(f"Reading {self.name}", progress) as advance, closing(self._batches(columns)) as batches:
            advance(0, 1)
            for batch, done, total in batches:
                advance(done, total)
                yield batch

    def choose(self, required: Sequence[str], optional: Sequence[str]) -> list[str]:
        """The required columns, and those of the optional ones that the table has."""
        if missing := [name for name in required if name not in self.columns]:
            raise InputError(
                f"{self.label} has no column {', '.join(missing)}. It needs {', '.join(required)}: "
                "use the table as FIA DataMart publishes it."
            )
        return [*required, *(name for name in optional if name in self.columns)]

    def read(
        self, required: Sequence[str], optional: Sequence[str], progress: Progress | None, *, key: str = ""
    ) -> pd.DataFrame:
        """The chosen columns of all rows. The column `key` must have all its digits."""
        columns = self.choose(required, optional)
        batches, rows = [_schema(columns).empty_table()], 0
        for batch in self.batches(columns, progress):
            batches.append(batch)
            if (rows := rows + batch.num_rows) > MAX_ROWS:
                raise InputError(f"{self.label} has more than {MAX_ROWS:,} rows. Split it by state.")
        table = pa.concat_tables(batches)
        if key:
            refuse_rounded(table[key], key, self.label)
        tidied = {name: tidy(table[name]) if name in _TEXT else table[name] for name in columns}
        return pa.table(tidied).to_pandas()

    def _typed(self, frame: pd.DataFrame) -> pa.Table:
        """A batch from values of any type, as databases and DataFrames hold them."""
        return pa.table([self._typed_column(frame[name]) for name in frame], schema=_schema(frame.columns))

    def _typed_column(self, values: pd.Series) -> pa.Array:
        # Most columns are stored in the right type, which is much quicker.
        with suppress(pa.ArrowException, TypeError, ValueError, OverflowError):
            return pa.array(values, pa.string() if values.name in _TEXT else pa.float64(), from_pandas=True)
        values = values.astype(object).mask(values.isna() | values.isin(_BLANKS), None)
        if values.name in _TEXT:
            texts = [v if v is None else f"{v:.0f}" if isinstance(v, float) else str(v) for v in values]
            return pa.array(texts, pa.string())
        try:
            return pa.array(values.to_numpy().astype(float), from_pandas=True)
        except (ValueError, TypeError) as error:
            raise InputError(f"{self.label}: column {values.name} must hold numbers ({error}).") from error


def _schema(columns: Sequence[str]) -> pa.Schema:
    return pa.schema([(name, pa.string() if name in _TEXT else pa.float64()) for name in columns])


class CsvTable(FiaTable):
    """A CSV file, on disk or in a zip, parsed in pieces on all cores."""

    def __init__(self, path: Path, member: zipfile.ZipInfo | None = None) -> None:
        self.path, self._member = path, member
        self.label = f"{member.filename} in {path}" if member else str(path)
        self.name = archives.base_name(member) if member else path.name
        self.size = member.file_size if member else path.stat().st_size

    @cached_property
    def columns(self) -> list[str]:
        with self._open() as file:
            line = file.readline(_LINE_BYTES).decode("utf-8-sig", errors="replace").strip()
        if not line:
            raise DamagedFileError(self.path, "it has no header")
        if line.startswith("<"):
            raise InputError(f"{self.label} is a web page, not a table. Download it again.")
        if "," not in line or "\0" in line or "\r" in line or len(line) > csv.field_size_limit():
            raise InputError(f"{self.label} is not comma-separated text as FIA DataMart publishes it.")
        return [name.strip().upper() for name in next(csv.reader([line]))]

    def _batches(self, columns: Sequence[str]) -> _Batches:
        gathered: list[pa.Table] = []
        with closing(self._pieces(columns)) as pieces:
            for piece, done, total in pieces:
                gathered.append(piece)
                if sum(map(len, gathered)) >= _BATCH_ROWS:
                    yield pa.concat_tables(gathered), done, total
                    gathered = []
        if gathered:
            yield pa.concat_tables(gathered), self.size, self.size

    def _pieces(self, columns: Sequence[str]) -> _Batches:
        convert = arrow_csv.ConvertOptions(
            include_columns=columns,
            column_types=_schema(columns),
            null_values=_BLANKS,
            strings_can_be_null=True,
        )
        read = arrow_csv.ReadOptions(column_names=self.columns, use_threads=False)
        workers = min(os.cpu_count() or 1, 8)
        pending: deque[Future[pa.Table]] = deque()
        with self._open() as file, ThreadPoolExecutor(workers) as pool:
            file.readline(_LINE_BYTES)
            while piece := _whole_rows(file):
                pending.append(pool.submit(self._parse, piece, read, convert))
                if len(pending) > 2 * workers + 2:
                    yield pending.popleft().result(), file.tell(), self.size
            for parsed in pending:
                yield parsed.result(), self.size, self.size

    def _parse(
        self, piece: bytearray, read: arrow_csv.ReadOptions, convert: arrow_csv.ConvertOptions
    ) -> pa.Table:
        parse = arrow_csv.ParseOptions(newlines_in_values=b'"' in piece)
        try:
            return arrow_csv.read_csv(pa.py_buffer(piece), read, parse, convert)
        except pa.ArrowInvalid as error:
            if value := re.search(r"column #(\d+).*invalid value ('.{0,40}?')", str(error)):
                cause = f"column {self.columns[int(value[1])]} holds {value[2]}, which is not a number"
            elif row := re.search(r"Expected (\d+) columns, got (\d+): (.{0,30})", str(error)):
                cause = f"the row that starts {row[3]!r} has {row[2]} of {row[1]} columns"
            else:
                cause = "its rows cannot be told apart"
            raise DamagedFileError(self.path, cause) from error

    @contextmanager
    def _open(self) -> Iterator[IO[bytes]]:
        if self._member:
            with archives.opened(self.path) as archive, archive.open(self._member) as file:
                yield file
            return
        try:
            with self.path.open("rb") as file:
                yield file
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}.") from error


def _whole_rows(file: IO[bytes]) -> bytearray:
    """The next piece of a file, ending at a line break that is not inside quotes."""
    piece = bytearray(_PIECE_BYTES + _LINE_BYTES)
    size = file.readinto(memoryview(piece)[:_PIECE_BYTES])  # type: ignore[attr-defined]
    quotes = np.count_nonzero(np.frombuffer(piece, np.uint8) == ord('"')) if b'"' in piece else 0
    while line := file.readline(len(piece) - size):
        piece[size : size + len(line)] = line
        size, quotes = size + len(line), quotes + line.count(b'"')
        if quotes % 2 == 0:
            break
    if size == len(piece):
        # A stray quote never closes: finish the row in hand. The parser refuses a row this long.
        piece += file.readline(_LINE_BYTES)
    else:
        del piece[size:]
    return piece


class SqliteTable(FiaTable):
    """A table or view in a SQLite file, which is only ever opened for reading."""

    def __init__(self, path: Path, name: str, origin: Path) -> None:
        self._path, self._origin, self._sql_name = path, origin, _quoted(name)
        self.name, self.label = name, f"table {name} in {origin}"

    @cached_property
    def columns(self) -> list[str]:
        with connected(self._path, self._origin) as database:
            return [row[1].upper() for row in database.execute(f"PRAGMA table_info({self._sql_name})")]

    def _batches(self, columns: Sequence[str]) -> _Batches:
        done = total = 0
        with connected(self._path, self._origin) as database:
            # Counting would read the whole table. A view has no rowid.
            with suppress(sqlite3.OperationalError):
                last = database.execute(f"SELECT max(rowid) FROM {self._sql_name}").fetchone()[0]
                total = last if isinstance(last, int) else 0
            cursor = database.execute(f"SELECT {', '.join(map(_quoted, columns))} FROM {self._sql_name}")
            while rows := cursor.fetchmany(_BATCH_ROWS):
                done += len(rows)
                yield self._typed(pd.DataFrame(rows, columns=columns, dtype=object)), done, total


@contextmanager
def connected(path: Path, origin: Path) -> Iterator[sqlite3.Connection]:
    """A read-only connection to `path`, whose errors name `origin`, the file the user gave."""
    # SQLite reads the server of a Windows share as a URI's authority, which it refuses.
    uri = re.sub(r"^file://(?!/)", "file:////", path.resolve().as_uri())
    try:
        with closing(sqlite3.connect(f"{uri}?mode=ro", uri=True)) as database:
            yield database
    except sqlite3.OperationalError as error:
        raise InputError(f"Cannot read {origin}: {error}.") from error
    except sqlite3.DatabaseError as error:
        raise DamagedFileError(origin, str(error)) from error


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


class FrameTable(FiaTable):
    """A table that the caller already holds."""

    def __init__(self, frame: pd.DataFrame, name: str) -> None:
        self._frame = frame.rename(columns=lambda column: str(column).strip().upper())
        self.name, self.label = name, f"the {name} table"

    @property
    def columns(self) -> list[str]:
        return list(self._frame.columns)

    def _batches(self, columns: Sequence[str]) -> _Batches:
        for start in range(0, len(self._frame), _BATCH_ROWS):
            rows = self._frame.iloc[start : start + _BATCH_ROWS]
            yield self._typed(rows[list(columns)]), start + len(rows), len(self._frame)
