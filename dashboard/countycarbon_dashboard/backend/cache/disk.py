"""The fits on disk: `<key>.nc` holds draws, and `<id>.json` says whose they are and what they are called."""

import json
import logging
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import asdict, fields, is_dataclass, replace
from pathlib import Path
from typing import Any

from countycarbon import InputError, home
from countycarbon.responses import RESPONSES
from countycarbon_dashboard.backend.records import FitRecord, split_id

_log = logging.getLogger("countycarbon.server")
_ABANDONED_SECONDS = 3600
_BLANK = FitRecord(family="", model="", name="", dataset="")


class DiskCache:
    """A folder of fits that several servers may share, within a limit on its size.

    If the folder cannot be written, it is still read, and new fits go to a temporary one.
    """

    def __init__(self, folder: Path, limit: float) -> None:
        self.limit = limit
        self._temporary = None
        self._folders = [folder]
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # Not `tempfile`, which on Windows tries again and again in a read-only folder.
            probe = folder / f".probe-{os.getpid()}"
            probe.touch()
            _discard(probe)
        except OSError as error:
            _log.warning("Cannot write to %s (%s). New fits last until the server stops.", folder, error)
            self._temporary = tempfile.TemporaryDirectory(prefix="countycarbon-", ignore_cleanup_errors=True)
            self._folders.insert(0, Path(self._temporary.name))
        self._lock = threading.RLock()
        self._read: tuple[list[int], dict[str, FitRecord]] | None = None

    @property
    def lasting(self) -> bool:
        """Whether new fits outlast this process."""
        return self._temporary is None

    def place(self, key: str) -> Path:
        """Where new draws go."""
        return self._folders[0] / f"{key}.nc"

    def find(self, key: str) -> Path | None:
        """Where these draws are, if anywhere."""
        paths = (folder / f"{key}.nc" for folder in self._folders)
        return next((path for path in paths if _status(path)), None)

    def touch(self, key: str) -> None:
        """Note that these draws were used, so that they are the last to go."""
        with suppress(OSError):
            os.utime(self.place(key))

    def records(self) -> dict[str, FitRecord]:
        """Visitors' fits by id, also those that another server has made."""
        with self._lock:
            changed = [status.st_mtime_ns for status in map(_status, self._folders) if status]
            if self._read is None or self._read[0] != changed:
                paths = [path for folder in reversed(self._folders) for path in _listed(folder, "*.json")]
                self._read = changed, {record.id: record for record in map(_read_record, paths) if record}
            return self._read[1]

    def write(self, record: FitRecord) -> None:
        """Add a record or change it, atomically."""
        path = self._folders[0] / f"{record.id}.json"
        scratch = path.with_name(f".partial-{os.getpid()}-{record.id}")
        with self._lock:
            try:
                with scratch.open("w", encoding="utf-8") as file:
                    json.dump(asdict(record), file, indent=1)
                    file.flush()
                    os.fsync(file.fileno())
                _patiently(lambda: scratch.replace(path))
            except OSError as error:
                _discard(scratch)
                raise InputError(f"The server cannot write to its disk: {error.strerror}.") from error
            self._read = None

    def remove(self, record: FitRecord, spared: Collection[str] = ()) -> None:
        """Delete a record, with the draws and the FIA tables that no other has. Some keys are `spared`."""
        with self._lock:
            for folder in self._folders:
                _discard(folder / f"{record.id}.json")
            self._read = None
            if record.id in self.records():
                raise InputError("This fit cannot be deleted: the server may not change its folder.")
            if record.key not in {*spared, *(other.key for other in self.records().values())}:
                _discard(self.place(record.key))
            for path in _tables({*record.provenance.states} - self._states()):
                _discard(path)

    def room(self, *, downloading: bool = False) -> float:
        """The bytes that named fits and added states leave free under the limit.

        With `downloading` all of FIA's tables count, also those that a failed attempt has left.
        """
        kept, tables = self._kept(), _tables(["*"] if downloading else self._states())
        return (
            self.limit - _size(tables) - sum(status.st_size for key, status in self._files() if key in kept)
        )

    def trim(self, spared: Collection[str] = ()) -> None:
        """Remove the least recently used unnamed fits until the rest are within the limit."""
        with self._lock:
            for path in _listed(self._folders[0], ".partial-*"):
                if (status := _status(path)) and time.time() - status.st_mtime > _ABANDONED_SECONDS:
                    _discard(path)
            files, protected = self._files(), {*self._kept(), *spared}
            excess = sum(status.st_size for _, status in files) + _size(_tables(self._states())) - self.limit
            for key, status in files:
                if excess <= 0 or key in protected:
                    continue
                _log.info("Removing the unnamed fit %s to stay within the cache limit", key[:8])
                _discard(self.place(key))
                if _status(self.place(key)):  # Windows deletes no file that a program has open.
                    continue
                excess -= status.st_size
                for record in self.records().values():
                    if record.key == key:
                        _discard(self._folders[0] / f"{record.id}.json")
                self._read = None

    def _kept(self) -> set[str]:
        return {record.key for record in self.records().values() if record.kept}

    def _states(self) -> set[str]:
        return {state for record in self.records().values() for state in record.provenance.states}

    def _files(self) -> list[tuple[str, os.stat_result]]:
        """The draws that this cache wrote, least recently used first."""
        paths = _listed(self._folders[0], "[0-9a-f]" * 32 + ".nc")
        found = [(path.stem, status) for path in paths if (status := _status(path))]
        return sorted(found, key=lambda file: file[1].st_mtime_ns)


def _read_record(path: Path) -> FitRecord | None:
    try:
        record = _rebuilt(_BLANK, json.loads(path.read_text(encoding="utf-8")))
        if split_id(path.stem) != (record.family, record.model) or record.target.response not in RESPONSES:
            raise ValueError("not a record")
    except (OSError, ValueError, TypeError, KeyError) as error:
        _log.warning("Ignoring the damaged record %s (%r)", path, error)
        return None
    return record


def _rebuilt(blank: Any, stored: Any) -> Any:
    """A value of the same type as `blank`, from JSON. Release 1.0.0 wrote no nested parts."""
    if is_dataclass(blank):
        parts = {field.name: getattr(blank, field.name) for field in fields(blank)}
        given = [name for name, part in parts.items() if name in stored or not is_dataclass(part)]
        return replace(blank, **{name: _rebuilt(parts[name], stored[name]) for name in given})  # type: ignore[type-var]
    if isinstance(blank, tuple):
        return tuple(map(str, stored))
    if type(stored) is not type(blank):
        raise TypeError(stored)
    return stored


def _tables(states: Collection[str]) -> list[Path]:
    """The files that the library has downloaded from FIA for these states."""
    found = _listed(home() / "downloads" / "fia" / "CSV", "??_*") if states else []
    return [path for path in found if {path.name[:2], "*"} & {*states} and path.suffix != ".lock"]


def _size(paths: list[Path]) -> int:
    return sum(status.st_size for status in map(_status, paths) if status)


def _patiently(change: Callable[[], object]) -> None:
    """Windows refuses to replace or delete a file while another server or a virus scanner reads it."""
    for pause in (0.02, 0.05, 0.15):
        try:
            change()
            return
        except PermissionError:
            time.sleep(pause)
    change()


def _listed(folder: Path, pattern: str) -> list[Path]:
    return list(folder.glob(pattern)) if _status(folder) else []


def _status(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except OSError:
        return None


def _discard(path: Path) -> None:
    with suppress(OSError):
        shutil.rmtree(path) if path.is_dir() else _patiently(path.unlink)
