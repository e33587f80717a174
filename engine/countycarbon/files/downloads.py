"""Getting a public file: from the cache, a mirror or its own address."""

import atexit
import logging
import os
import re
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from countycarbon.errors import InputError
from countycarbon.files.locations import home, mirror
from countycarbon.files.scratch import temporary_folder
from countycarbon.files.transfer import TICK_SECONDS, OnBytes, Patience, TransferError, size_at, transfer
from countycarbon.files.windows import is_in_use, patiently

log = logging.getLogger("countycarbon")

PATIENT = Patience(connect=10, read=60, attempts=4, pause=1)
BRIEF = Patience(connect=2, read=3, attempts=1, pause=0)


class DownloadError(InputError):
    """A file could not be fetched. The message gives its address and the cause."""


class NoSuchFileError(DownloadError):
    """The server or mirror answered, and does not have the file."""


class CannotKeepError(DownloadError):
    """The fault is not the server's: the file cannot be written here."""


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

    @property
    def in_folder(self) -> bool:
        """Whether the mirror is a folder, whose files are used where they lie."""
        return not _is_url(self.address)

    def size(self) -> int | None:
        """The bytes to download, or None if the server answers and does not tell. It is asked once."""
        try:
            return size_at(self.address, BRIEF)
        except TransferError as failure:
            raise self._error(str(failure)) from failure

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
        if not refresh and (path := self.cached()):
            return path
        if self.in_folder:
            return self._from_folder()
        target = writable_cache() / self.name
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            before = changed_at(target)
            with _locked(target, progress):
                # Another process may have finished it while this one waited.
                if (refresh and changed_at(target) == before) or self.cached() is None:
                    self._download(target, PATIENT, progress)
        except OSError as error:
            if error.errno is None:  # Not the system's: `progress` has cancelled.
                raise
            cause = f"cannot write to {target.parent} ({error.strerror}); make room, or set COUNTYCARBON_HOME"
            if is_in_use(error) and error.filename2 is not None:
                cause = f"{target} is open in another program; close it"
            raise self._error(cause, CannotKeepError) from error
        return target

    def pooch_downloader(self, url: str, output_file: str, pooch: object = None) -> None:
        """The `downloader` for pooch, for a small file: with no network it fails within seconds."""
        if not self.in_folder:
            with temporary_folder() as folder:
                self._download(folder / "file", BRIEF, None)
                shutil.copyfile(folder / "file", output_file)
        else:
            shutil.copyfile(self._from_folder(), output_file)

    def _from_folder(self) -> Path:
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


def changed_at(path: Path | None) -> float | None:
    """When a file was last written, if there is one."""
    return path.stat().st_mtime if path and path.exists() else None


@contextmanager
def _locked(target: Path, progress: OnBytes | None) -> Iterator[None]:
    """Hold the right to write `target`. `progress` can cancel the wait for it."""
    from filelock import FileLock, Timeout

    lock = FileLock(f"{target}.lock")
    while not lock.is_locked:
        try:
            lock.acquire(timeout=TICK_SECONDS)
        except Timeout:
            if progress:
                progress(0, None)
    try:
        yield
    finally:
        lock.release()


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
        patiently(probe.unlink)
    except OSError:
        log.warning(
            "Cannot write to %s, so downloads are not kept. Set COUNTYCARBON_HOME to keep them.", folder
        )
        folder = Path(tempfile.mkdtemp(prefix="countycarbon-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _is_url(address: str) -> bool:
    return address.lower().startswith(("http://", "https://"))
