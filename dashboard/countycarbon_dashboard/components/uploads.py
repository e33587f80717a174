"""One visitor's uploaded files, in a private folder that goes when they leave."""

import re
import secrets
import shutil
import tempfile
import time
import weakref
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from countycarbon import InputError, home
from countycarbon_dashboard.backend.settings import MOST_UPLOAD_BYTES
from countycarbon_dashboard.components.fia_files import DATABASES, is_fia, may_be_fia

_TABLES = (
    ".csv",
    ".tsv",
    ".txt",
    ".dat",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".ods",
    ".parquet",
    ".dbf",
    ".zip",
    ".gz",
)
_LAYERS = (".gpkg", ".geojson")
SUFFIXES = {
    "plots": (*_TABLES, *_LAYERS, *DATABASES),
    "covariates": (*_TABLES, *_LAYERS),
    "areas": (*_LAYERS, ".json", ".topojson", ".parquet", ".geoparquet", ".zip"),
    "totals": _TABLES,
}
# Files that arrive as "plots" and turn out to be FIA's own tables get the role "fia".
MOST_FILES = {"plots": 1, "fia": 200, "covariates": 5, "areas": 1, "totals": 1}
MOST_TOTALS_BYTES = 2**20
MOST_BYTES_OF_ALL_VISITORS = 2 * 2**30
SPARE_DISK_BYTES = 200 * 2**20
_ABANDONED_SECONDS = 24 * 3600


@dataclass
class _File:
    role: str
    path: Path
    size: int
    received: int = 0


class Uploads:
    """Files arrive in chunks, which go straight to disk."""

    _all: ClassVar["weakref.WeakSet[Uploads]"] = weakref.WeakSet()

    def __init__(self) -> None:
        self._folder: Path | None = None
        self._files: list[_File] = []
        self._arriving: dict[str, _File] = {}
        self._all.add(self)

    def paths(self, role: str) -> tuple[Path, ...]:
        """The whole files of a role in `MOST_FILES`, in the order of their arrival."""
        return tuple(file.path for file in self._files if file.role == role)

    def begin(self, role: str, name: str, size: int, fia_room: float | None = None) -> None:
        """Expect a file, or refuse it before any of it is sent.

        Args:
            fia_room: if given, the one limit on FIA's own tables, in bytes for all uploads together.
        """
        self.abandon(role)
        safe = _safe_name(name)
        if not safe.lower().endswith(SUFFIXES[role]):
            raise InputError(f"{safe} is not a kind of file that fits here: {', '.join(SUFFIXES[role])}.")
        if size <= 0:
            raise InputError(f"{safe} is empty. Save it again.")
        files = [file for uploads in self._all for file in (*uploads._files, *uploads._arriving.values())]
        if fia_room is not None and role == "plots" and may_be_fia(safe):
            if size + sum(file.size for file in files) > fia_room:
                raise InputError(
                    f"{safe} needs {size / 1e6:,.0f} MB, more than the server’s disk limit leaves. "
                    "Remove other uploads, or start the server with a higher --cache-limit."
                )
        else:
            _check_size(role, safe, size)
            usual = [file.size for file in files if fia_room is None or file.role != "fia"]
            if size + sum(usual) > MOST_BYTES_OF_ALL_VISITORS:
                raise InputError("The server holds too many uploads at the moment. Try again later.")
        self._check_count(role, safe)
        try:
            folder = self._own_folder()
            if (
                size + sum(file.size - file.received for file in files)
                > shutil.disk_usage(folder).free - SPARE_DISK_BYTES
            ):
                raise InputError(f"The server’s disk has no room for the {size / 1e6:,.1f} MB of {safe}.")
            self._arriving[role] = file = _File(role, folder / secrets.token_hex(4) / safe, size)
            file.path.parent.mkdir()
        except OSError as error:
            self.abandon(role)
            raise _cannot_store(error) from error

    def receive(self, role: str, chunk: bytes) -> bool:
        """Add to the file that is arriving, and say whether it is now whole."""
        file = self._arriving.get(role)
        if file is None or not 0 < len(chunk) <= file.size - file.received:
            self.abandon(role)
            raise InputError("The upload was interrupted. Choose the file again.")
        try:
            with file.path.open("ab") as output:
                output.write(chunk)
        except OSError as error:
            self.abandon(role)
            raise _cannot_store(error) from error
        file.received += len(chunk)
        if file.received < file.size:
            return False
        try:
            if role == "plots" and is_fia(file.path):
                file.role = "fia"
                self._check_count("fia", file.path.name)
            else:
                _check_size(role, file.path.name, file.size)
        except InputError:
            self.abandon(role)
            raise
        self._delete(self._replaced_by(file.role, file.path.name))
        self._files.append(self._arriving.pop(role))
        return True

    def require_whole(self) -> None:
        """Refuse to go on without a file that is still on its way."""
        if file := next(iter(self._arriving.values()), None):
            raise InputError(f"{file.path.name} is still uploading. Try again when it has arrived.")

    def abandon(self, role: str) -> None:
        """Drop the file that is arriving, if there is one."""
        if file := self._arriving.pop(role, None):
            shutil.rmtree(file.path.parent, ignore_errors=True)

    def remove(self, role: str, name: str) -> None:
        """Delete a whole file."""
        self._delete([file for file in self._files if (file.role, file.path.name) == (role, name)])

    def clear(self) -> None:
        """Delete everything."""
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)
        self._folder, self._files, self._arriving = None, [], {}

    def _own_folder(self) -> Path:
        if self._folder is None or not self._folder.is_dir():
            self._folder = _new_folder()
            weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        return self._folder

    def _check_count(self, role: str, name: str) -> None:
        if MOST_FILES[role] > 1 and len({name, *(path.name for path in self.paths(role))}) > MOST_FILES[role]:
            raise InputError(f"At most {MOST_FILES[role]} tables can be used at once. Remove one.")

    def _replaced_by(self, role: str, name: str) -> list[_File]:
        """Its namesake; and since a fit has one source of plots, the other kind of those."""
        rival = {"plots": "fia", "fia": "plots"}.get(role)
        only_one = MOST_FILES[role] == 1
        return [
            file
            for file in self._files
            if file.role == rival or (file.role == role and (only_one or file.path.name == name))
        ]

    def _delete(self, files: list[_File]) -> None:
        for file in files:
            self._files.remove(file)
            shutil.rmtree(file.path.parent, ignore_errors=True)


def _check_size(role: str, name: str, size: int) -> None:
    limit = MOST_TOTALS_BYTES if role == "totals" else MOST_UPLOAD_BYTES
    if size > limit:
        raise InputError(
            f"{name} is larger than the limit of {limit // 2**20} MB. "
            "Zip it, or keep only the rows and columns that you need."
        )


def _new_folder() -> Path:
    """In the home if possible, since the temporary folder is often held in memory.

    Folders that a killed server has left, or that Windows would not delete while in use, go now.
    """
    parent = home() / "uploads"
    with suppress(OSError):
        for old in parent.iterdir():
            if time.time() - old.stat().st_mtime > _ABANDONED_SECONDS:
                shutil.rmtree(old, ignore_errors=True)
    try:
        (folder := parent / secrets.token_hex(6)).mkdir(mode=0o700, parents=True)
    except OSError:
        return Path(tempfile.mkdtemp(prefix="countycarbon-upload-"))
    return folder


def _safe_name(name: str) -> str:
    """The browser's name for a file, as a name that any system takes for a plain file in a folder."""
    last = re.split(r"[/\\]", name)[-1]
    plain = "".join(c if c.isprintable() and c not in '<>:"|?*' else "_" for c in last)
    short = plain.encode()[-120:].decode(errors="ignore").strip(" .") or "upload"
    return f"_{short}" if re.match(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", short, re.IGNORECASE) else short


def _cannot_store(error: OSError) -> InputError:
    return InputError(f"The server cannot store the upload: {error.strerror}.")
