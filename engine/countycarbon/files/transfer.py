"""One file over HTTP, with retries and resumption."""

from __future__ import annotations

import json
import logging
import re
import ssl
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from email.utils import mktime_tz, parsedate_tz
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from countycarbon.files.windows import patiently

if TYPE_CHECKING:
    import requests

log = logging.getLogger("countycarbon")

OnBytes = Callable[[int, int | None], None]
"""Called with the bytes received so far and the size of the file, if known. It may raise to cancel."""

MAX_BYTES = 50 * 10**9
TICK_SECONDS = 0.5
"""How often `progress` is called during a wait, so that it can cancel."""

_WEB_PAGE = re.compile(rb"(\xef\xbb\xbf)?\s*<(!doctype|html|head|body)", re.I)


class Patience(NamedTuple):
    """How long to wait for a server, in seconds, and how often to try without getting further."""

    connect: float
    read: float
    attempts: int
    pause: float


class TransferError(Exception):
    """One attempt failed.

    Attributes:
        lasting: trying again cannot help.
        again_in: the server is there, and is worth one more try after this many seconds.
    """

    def __init__(
        self, cause: str, *, lasting: bool = False, status: int | None = None, again_in: float | None = None
    ) -> None:
        super().__init__(cause)
        self.lasting, self.status, self.again_in = lasting, status, again_in


def transfer(
    url: str,
    target: Path,
    defect: Callable[[Path], str | None],
    patience: Patience,
    progress: OnBytes | None,
) -> None:
    """Put the file at `url` in `target`, once it is whole and has no `defect`.

    What has arrived is kept after a failure or Ctrl-C, to be resumed, and removed if `progress` cancels.
    """
    partial = _Partial(target, progress)
    try:
        _complete(url, partial, defect, patience)
        patiently(lambda: partial.path.replace(target))
        with suppress(OSError):
            partial.discard()
    finally:
        if partial.cancelled:
            partial.discard()


def _complete(url: str, partial: _Partial, defect: Callable[[Path], str | None], patience: Patience) -> None:
    failures = furthest = 0
    while True:
        try:
            _receive(url, partial, patience)
            if found := defect(partial.path):
                partial.discard()
                raise TransferError(found)
            return
        except TransferError as failure:
            # A connection that keeps dropping is worth resuming for as long as it gets further.
            kept = partial.resumable()[0]
            failures = 1 if kept > furthest else failures + 1
            furthest = max(furthest, kept)
            if failure.lasting or failures >= max(patience.attempts, 1 if failure.again_in is None else 2):
                raise
            log.info("%s: %s. Trying again.", partial.path.stem, failure)
            pause = max(patience.pause * 2 ** (failures - 1), failure.again_in or 0)
        _wait(Future(), pause, partial.tell)


def size_at(url: str, patience: Patience) -> int | None:
    """The size of the file at `url`, or None if the server answers and does not tell."""
    with _request("HEAD", url, {}, patience, lambda: None) as response:
        return _length(response) if response.status_code == 200 else None


class _Partial:
    """The bytes received so far, with the validator that ties them to one version of the file."""

    def __init__(self, target: Path, progress: OnBytes | None) -> None:
        self.done, self.cancelled, self._progress = 0, False, progress
        self.size: int | None = None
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
        patiently(lambda: self.path.unlink(missing_ok=True))
        patiently(lambda: self._note.unlink(missing_ok=True))

    def tell(self) -> None:
        """Report the bytes so far."""
        try:
            if self._progress:
                self._progress(self.done, self.size)
        except BaseException as error:
            self.cancelled = not isinstance(error, KeyboardInterrupt | SystemExit)
            raise


def _receive(url: str, partial: _Partial, patience: Patience) -> None:
    """Make one request, and add what it brings to `partial`."""
    import requests

    kept, validator = partial.resumable()
    headers = {"Range": f"bytes={kept}-", "If-Range": validator} if kept and validator else {}
    with _request("GET", url, headers, patience, partial.tell) as response:
        partial.done, partial.size = _accept(response, partial, patience)
        partial.tell()
        try:
            with partial.path.open("ab") as file:
                for chunk in response.iter_content(1 << 16):
                    if not partial.done and _WEB_PAGE.match(chunk):
                        raise TransferError("the server sent a web page in place of the file")
                    partial.done += file.write(chunk)
                    if max(partial.done, partial.size or 0) > MAX_BYTES:
                        raise TransferError(f"it is larger than {MAX_BYTES / 1e9:g} GB", lasting=True)
                    partial.tell()
        except requests.RequestException as error:
            what = "timed out" if "timed out" in str(error) else "was cut off"
            raise TransferError(f"the download {what} after {partial.done:,} bytes") from error
    if partial.size is not None and partial.done < partial.size:
        raise TransferError(f"the download was cut off after {partial.done:,} bytes")


def _accept(response: requests.Response, partial: _Partial, patience: Patience) -> tuple[int, int | None]:
    """Prepare `partial` for a response's body; return where the body starts and the file's size."""
    status, headers = response.status_code, response.headers
    etag = headers.get("ETag", "")
    validator = etag if etag.startswith('"') else headers.get("Last-Modified")
    if status == 200:
        partial.restart(validator)
        return 0, _length(response)
    if status in (206, 416):
        kept, kept_validator = partial.resumable()
        span = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", headers.get("Content-Range", ""))
        if status == 206 and span and int(span[1]) == kept and validator in (None, kept_validator):
            return kept, int(span[2])
        partial.discard()
        raise TransferError("the server could not resume the download")
    cause = f"the server answered {status} {response.reason}".strip()
    lasting = status < 500 and status not in (408, 429)
    again_in = None if lasting else _retry_after(response)
    if again_in is not None and again_in > patience.read:
        cause, lasting = f"{cause}, and asks to be tried again in {again_in:,.0f} seconds", True
    raise TransferError(cause, lasting=lasting, status=status, again_in=again_in)


def _length(response: requests.Response) -> int | None:
    length = response.headers.get("Content-Length", "")
    return int(length) if length.isdecimal() and "Content-Encoding" not in response.headers else None


def _retry_after(response: requests.Response) -> float | None:
    """The seconds that the server asks to be left alone, given as a number or a date."""
    text = response.headers.get("Retry-After", "").strip()
    if text.isdecimal():
        return float(text)
    with suppress(ValueError, OverflowError):
        if date := parsedate_tz(text):
            return max(mktime_tz(date) - time.time(), 0)
    return None


def _wait(answer: Future[requests.Response], seconds: float, tick: Callable[[], None]) -> None:
    """Return once there is an answer, or after this long."""
    end = time.monotonic() + seconds
    while (left := end - time.monotonic()) > 0 and wait([answer], min(left, TICK_SECONDS)).not_done:
        tick()


def _request(
    method: str, url: str, headers: dict[str, str], patience: Patience, tick: Callable[[], None]
) -> requests.Response:
    """Wait for a response's headers on a thread, since time-outs do not cover the look-up of a name."""
    import requests

    answer: Future[requests.Response] = Future()
    headers = {"Accept-Encoding": "identity", **headers}

    def ask() -> None:
        try:
            timeout = (patience.connect, patience.read)
            answer.set_result(requests.request(method, url, headers=headers, stream=True, timeout=timeout))
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=ask, daemon=True).start()
    _wait(answer, patience.connect + patience.read, tick)
    try:
        return answer.result(timeout=0)
    except (TimeoutError, requests.Timeout) as error:
        raise TransferError("the server timed out") from error
    except requests.ConnectionError as error:
        raise _connection_failure(error) from error
    except (requests.RequestException, ValueError) as error:
        raise TransferError(f"the address does not work ({type(error).__name__})", lasting=True) from error


def _connection_failure(error: BaseException | None) -> TransferError:
    """Tell a certificate that fails from a dropped connection: requests wraps both in one error."""
    while error is not None:
        if isinstance(error, ssl.SSLCertVerificationError):
            return TransferError(
                f"its certificate is not trusted ({error.verify_message}); behind a proxy, name the "
                "proxy's certificate in REQUESTS_CA_BUNDLE",
                lasting=True,
            )
        if isinstance(error, ssl.SSLError | ConnectionResetError | ConnectionAbortedError | BrokenPipeError):
            return TransferError("the connection broke off before the server answered", again_in=0)
        wrapped = (inner for inner in error.args if isinstance(inner, BaseException))
        error = error.__cause__ or next(wrapped, None) or error.__context__
    return TransferError("the server cannot be reached")
