"""Getting a public file: from the cache, a mirror or its own address, with retries and resumption."""

from __future__ import annotations

import atexit
import json
import logging
import os
import re
import shutil
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from countycarbon.errors import InputError
from countycarbon.locations import home, mirror

if TYPE_CHECKING:
    import requests

log = logging.getLogger("countycarbon")

Progress = Callable[[int, int | None], None]
"""Called with the bytes received so far and the size of the file, if known."""

MAX_BYTES = 50 * 10**9


class Patience(NamedTuple):
    """How long to wait for a server, in seconds, and how often to try without getting further."""

    connect: float
    read: float
    attempts: int
    pause: float


PATIENT = Patience(connect=10, read=60, attempts=4, pause=1)
BRIEF = Patience(connect=2, read=3, attempts=1, pause=0)


class DownloadError(InputError):
    """A file could not be fetched. The message gives its address and the cause."""


class NoSuchFileError(DownloadError):
    """The server or mirror answered, and does not have the file."""


class _FailureError(Exception):
    """One attempt failed; `lasting` if trying again cannot help."""

    def __init__(self, cause: str, *, lasting: bool = False, status: int | None = None) -> None:
        super().__init__(cause)
        self.lasting, self.status = lasting, status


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

    def fetch(self, *, refresh: bool = False, progress: Progress | None = None) -> Path:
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

    def _download(self, target: Path, patience: Patience, progress: Progress | None) -> None:
        partial = _Partial(target, self.address)
        failures = furthest = 0
        while True:
            try:
                _receive(partial, patience, progress)
                if defect := self.defect(partial.path):
                    partial.discard()
                    raise _FailureError(defect)
                partial.finish()
                return
            except _FailureError as failure:
                # A connection that keeps dropping is worth resuming for as long as it gets further.
                kept = partial.resumable()[0]
                failures = 1 if kept > furthest else failures + 1
                furthest = max(furthest, kept)
                if failure.lasting or failures >= patience.attempts:
                    kind = NoSuchFileError if failure.status == 404 else DownloadError
                    raise self._error(str(failure), kind) from failure
                log.info("%s: %s. Trying again.", target.name, failure)
                time.sleep(patience.pause * 2 ** (failures - 1))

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


class _Partial:
    """The bytes received so far, with the validator that ties them to one version of the file."""

    def __init__(self, target: Path, url: str) -> None:
        self.target, self.url = target, url
        self.path = target.with_name(f"{target.name}.part")
        self._note = target.with_name(f"{target.name}.part.json")

    def resumable(self) -> tuple[int, str | None]:
        """How many bytes can be kept, and their validator."""
        try:
            validator = json.loads(self._note.read_text(encoding="utf-8"))
            return (self.path.stat().st_size, validator) if isinstance(validator, str) else (0, None)
        except (OSError, ValueError):
            return 0, None

    def restart(self, validator: str | None) -> None:
        self.path.write_bytes(b"")
        self._note.write_text(json.dumps(validator), encoding="utf-8")

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
        self._note.unlink(missing_ok=True)

    def finish(self) -> None:
        self.path.replace(self.target)
        self.discard()


def _receive(partial: _Partial, patience: Patience, progress: Progress | None) -> None:
    """Make one request, and add what it brings to `partial`."""
    import requests

    done, validator = partial.resumable()
    headers = {"Accept-Encoding": "identity"}
    if done and validator:
        headers |= {"Range": f"bytes={done}-", "If-Range": validator}
    with _request(partial.url, headers, patience) as response:
        done, size = _accept(response, partial)
        try:
            with partial.path.open("ab") as file:
                for chunk in response.iter_content(1 << 16):
                    if not done and re.match(rb"(\xef\xbb\xbf)?\s*<(!doctype|html|head|body)", chunk, re.I):
                        raise _FailureError("the server sent a web page in place of the file")
                    done += file.write(chunk)
                    if max(done, size or 0) > MAX_BYTES:
                        raise _FailureError(f"it is larger than {MAX_BYTES / 1e9:g} GB", lasting=True)
                    if progress:
                        progress(done, size)
        except requests.RequestException as error:
            what = "timed out" if "timed out" in str(error) else "was cut off"
            raise _FailureError(f"the download {what} after {done:,} bytes") from error
    if size is not None and done < size:
        raise _FailureError(f"the download was cut off after {done:,} bytes")


def _accept(response: requests.Response, partial: _Partial) -> tuple[int, int | None]:
    """Prepare `partial` for a response's body; return where the body starts and the file's size."""
    status, headers = response.status_code, response.headers
    etag = headers.get("ETag", "")
    validator = etag if etag.startswith('"') else headers.get("Last-Modified")
    if status == 200:
        partial.restart(validator)
        length = headers.get("Content-Length", "")
        return 0, int(length) if length.isdigit() and "Content-Encoding" not in headers else None
    if status in (206, 416):
        kept, kept_validator = partial.resumable()
        span = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", headers.get("Content-Range", ""))
        if status == 206 and span and int(span[1]) == kept and validator in (None, kept_validator):
            return kept, int(span[2])
        partial.discard()
        raise _FailureError("the server could not resume the download")
    lasting = status < 500 and status not in (408, 429)
    raise _FailureError(
        f"the server answered {status} {response.reason}".strip(), lasting=lasting, status=status
    )


def _request(url: str, headers: dict[str, str], patience: Patience) -> requests.Response:
    """Wait for a response's headers on a thread, since time-outs do not cover the look-up of a name."""
    import requests

    answer: Future[requests.Response] = Future()

    def ask() -> None:
        try:
            timeout = (patience.connect, patience.read)
            answer.set_result(requests.get(url, headers=headers, stream=True, timeout=timeout))
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=ask, daemon=True).start()
    try:
        return answer.result(timeout=patience.connect + patience.read)
    except (TimeoutError, requests.Timeout) as error:
        raise _FailureError("the server timed out") from error
    except requests.exceptions.SSLError as error:
        raise _FailureError(
            "the secure connection failed; behind a proxy, name its certificate in REQUESTS_CA_BUNDLE",
            lasting=True,
        ) from error
    except requests.ConnectionError as error:
        raise _FailureError("the server cannot be reached") from error
    except (requests.RequestException, ValueError) as error:
        raise _FailureError(f"the address does not work ({type(error).__name__})", lasting=True) from error
