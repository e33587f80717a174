"""Finding FIA's tables in folders, zips and databases, and sorting them into sets that belong together."""

import os
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from countycarbon.errors import InputError
from countycarbon.files import archives
from countycarbon.sources.fia.tables import CsvTable, FiaTable, FrameTable, SqliteTable, connected

# Not SUBP_COND, SITETREE or OZONE_PLOT; but "RI_PLOT (1)", as a browser names a second download.
_TABLE_NAME = re.compile(r"(?:([A-Z]{2}|ENTIRE)_)?(PLOT|COND|TREE|SURVEY)(?: ?\(\d+\))?")
_BUNDLE_NAME = re.compile(r"(?:[A-Z]{2}_CSV|CSV_FIADB_\w+|SQLITE_FIADB_\w+)(?: ?\(\d+\))?")
_DATABASE_SUFFIXES = (".db", ".sqlite", ".sqlite3", ".gpkg")
_FOLDER_DEPTH = 3


@dataclass(frozen=True)
class TableSet:
    """Tables by name, from one download of one state or many."""

    label: str
    tables: Mapping[str, FiaTable]

    def require(self, needed: Sequence[str]) -> None:
        """Refuse a set that lacks any of these tables."""
        if missing := [name for name in needed if name not in self.tables]:
            raise InputError(
                f"No {' or '.join(missing)} table goes with {self.label}. "
                f"Each state needs {', '.join(needed[:-1])} and {needed[-1]}, and SURVEY if you have it."
            )


@dataclass(frozen=True)
class Database:
    """A SQLite file, perhaps in a zip. `named` unless it was only found in a folder."""

    path: Path
    member: zipfile.ZipInfo | None
    named: bool

    @contextmanager
    def opened(self) -> Iterator[TableSet | None]:
        """Yield its tables, or None for an unrelated database that lay in a folder."""
        if self.member is None:
            yield self._tables(self.path)
        else:
            with archives.unzipped(self.path, [self.member]) as folder:
                yield self._tables(folder / archives.base_name(self.member))

    def _tables(self, file: Path) -> TableSet | None:
        with connected(file, self.path) as database:
            rows = database.execute(
                "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')"
            ).fetchall()
        tables: dict[str, FiaTable] = {}
        for (name,) in rows:
            if match := _TABLE_NAME.fullmatch(name.upper()):
                if match[2] in tables:
                    raise InputError(
                        f"{self.path} has several {match[2]} tables. Keep one set in a database."
                    )
                tables[match[2]] = SqliteTable(file, name, self.path)
        return TableSet(str(self.path), tables) if tables or self.named else None


def is_table_name(stem: str) -> bool:
    """Whether a CSV file of this name is read as one of FIA's tables."""
    return _TABLE_NAME.fullmatch(stem.upper()) is not None


def from_frames(frames: Mapping[str, pd.DataFrame]) -> TableSet:
    """The set of tables that a caller holds, by their names in any case."""
    tables = {name.upper(): FrameTable(frame, name.upper()) for name, frame in frames.items()}
    return TableSet("the tables given", tables)


def find(sources: Sequence[Path], needed: Sequence[str]) -> tuple[list[TableSet], list[Database]]:
    """The sets of CSV tables and the databases among these files and folders."""
    finder = _Finder()
    for source in sources:
        if source.is_dir():
            if not sum(finder.add(path, named=False) for path in _files_under(source)):
                raise _nothing_in(source)
        elif source.is_file():
            # A pattern such as RI_*.csv brings tables that are not needed.
            if not finder.add(source, named=True) and not re.match(r"[A-Za-z]{2}_", source.name):
                raise _nothing_in(source)
        else:
            raise InputError(f"{source} does not exist. Give a folder of FIA tables, a zip or a SQLite file.")
    if not finder.groups and not finder.databases:
        raise _nothing_in(sources[0])
    return finder.sets(needed), finder.databases


def _nothing_in(source: Path) -> InputError:
    return InputError(
        f"Found no FIA table in {source}. The files must be named as at FIA DataMart, such as RI_PLOT.csv, "
        "RI_COND.csv and RI_TREE.csv (zipped or not), or be a SQLite file with those tables."
    )


def _files_under(root: Path) -> Iterator[Path]:
    for folder, subfolders, names in os.walk(root):
        deep = len(Path(folder).relative_to(root).parts) >= _FOLDER_DEPTH
        subfolders[:] = [] if deep else sorted(name for name in subfolders if not name.startswith("."))
        paths = (Path(folder) / name for name in sorted(names) if not name.startswith("."))
        yield from (path for path in paths if path.is_file())


class _Finder:
    """Collects CSV tables by where they lie and the state in their name."""

    def __init__(self) -> None:
        self.groups: dict[tuple[Path, str], list[tuple[str, CsvTable]]] = defaultdict(list)
        self.databases: list[Database] = []

    def add(self, path: Path, *, named: bool) -> bool:
        """Take in a file; say whether it holds anything of use."""
        suffix, stem = path.suffix.lower(), path.name.upper().split(".")[0]
        if suffix == ".csv":
            return self._add_csv(path.parent.resolve(), path.name, CsvTable(path))
        if suffix == ".zip":
            expected = named or is_table_name(stem) or _BUNDLE_NAME.fullmatch(stem)
            return bool(expected or zipfile.is_zipfile(path)) and self._add_zip(path, named=named)
        if (named or suffix in _DATABASE_SUFFIXES) and _is_sqlite(path):
            self.databases.append(Database(path, None, named))
            return True
        return False

    def _add_zip(self, path: Path, *, named: bool) -> bool:
        found = False
        members = archives.members(path)
        for member in members:
            name = archives.base_name(member)
            if name.lower().endswith(".csv"):
                inside = path.resolve() / Path(member.filename).parent.name
                place = path.parent.resolve() if len(members) == 1 else inside
                found |= self._add_csv(place, name, CsvTable(path, member))
            elif name.lower().endswith(_DATABASE_SUFFIXES):
                self.databases.append(Database(path, member, named))
                found = True
        return found

    def _add_csv(self, place: Path, name: str, table: CsvTable) -> bool:
        match = _TABLE_NAME.fullmatch(name[: -len(".csv")].upper())
        if match:
            self.groups[place, match[1] or ""].append((match[2], table))
        return match is not None

    def sets(self, needed: Sequence[str]) -> list[TableSet]:
        """Tables that lie together form a set; those scattered over folders are joined by state."""
        whole: dict[str, list[list[tuple[str, CsvTable]]]] = defaultdict(list)
        scattered: dict[str, list[tuple[str, CsvTable]]] = defaultdict(list)
        for (_, state), group in self.groups.items():
            if _is_whole(group, needed):
                whole[state].append(group)
            else:
                scattered[state] += group
        for state, group in scattered.items():
            if _is_whole(group, needed) or not whole[state]:
                whole[state].append(group)
            else:
                whole[state][0] += group
        sets = [_one_of_each(group) for groups in whole.values() for group in groups]
        for tables in sets:
            tables.require(needed)
        return sets


def _is_whole(group: Sequence[tuple[str, CsvTable]], needed: Sequence[str]) -> bool:
    return set(needed) <= {name for name, _ in group}


def _one_of_each(group: Sequence[tuple[str, CsvTable]]) -> TableSet:
    tables: dict[str, CsvTable] = {}
    for name, table in group:
        first = tables.setdefault(name, table)
        if first.size != table.size:
            raise InputError(
                f"{first.label} and {table.label} are different copies of one table. Remove one of them."
            )
    return TableSet(tables.get("PLOT", group[0][1]).label, tables)


def _is_sqlite(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(16) == b"SQLite format 3\0"
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
