"""Getting a public file: from the cache, a mirror or its own address."""

import atexit
import logging
import os
import re
import shutil
import tempfile
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from countycarbon.errors import InputError
from countycarbon.files.locations import home, mirror
from countycarbon.files.transfer import OnBytes, Patience, TransferError, transfer

log = logging.getLogger("countycarbon")

PATIENT = Patience(connect=10, read=60, attempts=4, pause=1)
BRIEF = Patience(connect=2, read=3, attempts=1, pause=0)


class DownloadError(InputError):
    """A file could not be fetched. The message gives its address and the cause."""


class NoSuchFileError(DownloadError):
    """The server or mirror answered, and does not have the file."""


@dataclass(frozen=True)
class Remote:
    """A public file.

    Attributes:
        name: its place in a mirror and in the cache, such as `fia/CSV/RI_PLOT.zip`.
        public: its address where no mirror is set.
        defect: says what is wrong with a copy, or returns None if it is sound.
    """

    name: str
    public: str
    defect: Callable[[Path], str | None] = lambda path: None

    @property
    def address(self) -> str:
        """The URL or path that the file comes from."""
        base = mirror()
        if base is None:
            return self.public
        return (
            f"{base.rstrip('/')}/{self.name}" if _is_url(base) else str(Path(base).expanduser() / self.name)
        )

    def cached(self) -> Path | None:
        """A sound copy from an earlier download, if there is one."""
        for folder in (home() / "downloads", writable_cache()):
            path = folder / self.name
            if path.is_file() and self.defect(path) is None:
                return path
        return None

    def fetch(self, *, refresh: bool = False, progress: OnBytes | None = None) -> Path:
        """A sound local copy. Files in a mirror folder are used where they lie.

        With `refresh` the cached copy is replaced, but only once the new one is whole.
        """
        from filelock import FileLock

        if not refresh and (path := self.cached()):
            return path
        if not _is_url(self.address):
            return self._in_folder()
        target = writable_cache() / self.name
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(f"{target}.lock"):
                # Another process may have finished it while this one waited.
                if refresh or self.cached() is None:
                    self._download(target, PATIENT, progress)
        except OSError as error:
            raise self._error(
                f"cannot write to {target.parent} ({error.strerror}); make room, or set COUNTYCARBON_HOME"
            ) from error
        return target

    def pooch_downloader(self, url: str, output_file: str, pooch: object = None) -> None:
        """The `downloader` for pooch, for a small file: with no network it fails within seconds."""
        if _is_url(self.address):
            with tempfile.TemporaryDirectory() as folder:
                self._download(Path(folder) / "file", BRIEF, None)
                shutil.copyfile(Path(folder) / "file", output_file)
        else:
            shutil.copyfile(self._in_folder(), output_file)

    def _in_folder(self) -> Path:
        path = Path(self.address)
        if not path.is_file():
            raise self._error("the folder in COUNTYCARBON_MIRROR has no such file", NoSuchFileError)
        if defect := self.defect(path):
            raise self._error(defect)
        return path

    def _download(self, target: Path, patience: Patience, progress: OnBytes | None) -> None:
        try:
            transfer(self.address, target, self.defect, patience, progress)
        except TransferError as failure:
            kind = NoSuchFileError if failure.status == 404 else DownloadError
            raise self._error(str(failure), kind) from failure

    def _error(self, cause: str, kind: type[DownloadError] = DownloadError) -> DownloadError:
        without_password = re.sub(r"(?<=://)[^/]*@", "", self.address)
        return kind(f"Cannot get {without_password}: {cause}.")


def writable_cache() -> Path:
    """The folder for downloads; if the home is read-only, one that lasts as long as this process."""
    return _writable(home() / "downloads")


@cache
def _writable(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # TemporaryFile would retry for ever on Windows where a folder denies writing.
        probe = folder / f".probe-{os.getpid()}-{threading.get_ident()}"
        probe.touch()
        probe.unlink()
    except OSError:
        log.warning(
            "Cannot write to %s, so downloads are not kept. Set COUNTYCARBON_HOME to keep them.", folder
        )
        folder = Path(tempfile.mkdtemp(prefix="countycarbon-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _is_url(address: str) -> bool:
    return address.lower().startswith(("http://", "https://"))
