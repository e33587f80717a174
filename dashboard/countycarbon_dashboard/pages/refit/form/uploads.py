"""One visitor's uploaded files, in a private folder that goes when they leave."""

import re
import shutil
import tempfile
import weakref
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from countycarbon import InputError
from countycarbon_dashboard.backend.settings import MOST_UPLOAD_BYTES

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".zip", ".gz")
_MAPS = (".gpkg", ".geojson", ".json", ".zip")
SUFFIXES = {"plots": (*_TABLES, ".gpkg", ".geojson"), "covariates": _TABLES, "areas": _MAPS}
MOST_FILES = {"plots": 1, "covariates": 5, "areas": 1}
MOST_BYTES_OF_ALL_VISITORS = 2 * 2**30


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
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._files: list[_File] = []
        self._arriving: dict[str, _File] = {}
        self._all.add(self)

    def paths(self, role: str) -> tuple[Path, ...]:
        """The whole files of "plots", "covariates" or "areas", in the order of their arrival."""
        return tuple(file.path for file in self._files if file.role == role)

    def begin(self, role: str, name: str, size: int) -> None:
        """Expect a file, or refuse it before any of it is sent."""
        self.abandon(role)
        safe = _safe_name(name)
        if not safe.lower().endswith(SUFFIXES[role]):
            raise InputError(f"{safe} is not a kind of file that fits here: {', '.join(SUFFIXES[role])}.")
        if size <= 0:
            raise InputError(f"{safe} is empty. Save it again.")
        if size > MOST_UPLOAD_BYTES:
            raise InputError(
                f"{safe} is larger than the limit of {MOST_UPLOAD_BYTES // 2**20} MB. "
                "Zip it, or keep only the rows and columns that you need."
            )
        if len(self.paths(role)) - len(self._replaced_by(role, safe)) >= MOST_FILES[role]:
            raise InputError(f"At most {MOST_FILES[role]} tables can be used at once. Remove one.")
        if size + sum(uploads._size() for uploads in self._all) > MOST_BYTES_OF_ALL_VISITORS:
            raise InputError("The server holds too many uploads at the moment. Try again later.")
        try:
            self._folder = self._folder or tempfile.TemporaryDirectory(
                prefix="countycarbon-upload-", ignore_cleanup_errors=True
            )
            self._arriving[role] = _File(role, Path(tempfile.mkdtemp(dir=self._folder.name)) / safe, size)
        except OSError as error:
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
        self._delete(self._replaced_by(role, file.path.name))
        self._files.append(self._arriving.pop(role))
        return True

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
            self._folder.cleanup()
        self._folder, self._files, self._arriving = None, [], {}

    def _replaced_by(self, role: str, name: str) -> list[_File]:
        only_one = MOST_FILES[role] == 1
        return [file for file in self._files if file.role == role and (only_one or file.path.name == name)]

    def _delete(self, files: list[_File]) -> None:
        for file in files:
            self._files.remove(file)
            shutil.rmtree(file.path.parent, ignore_errors=True)

    def _size(self) -> int:
        return sum(file.size for file in (*self._files, *self._arriving.values()))


def _safe_name(name: str) -> str:
    """The browser's name for a file, as a name that any system takes for a plain file in a folder."""
    last = re.split(r"[/\\]", name)[-1]
    plain = "".join(c if c.isprintable() and c not in '<>:"|?*' else "_" for c in last)
    short = plain.encode()[-120:].decode(errors="ignore").strip(" .") or "upload"
    return f"_{short}" if re.match(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", short, re.IGNORECASE) else short


def _cannot_store(error: OSError) -> InputError:
    return InputError(f"The server cannot store the upload: {error.strerror}.")
