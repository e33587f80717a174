"""One file over HTTP, with retries and resumption."""

from __future__ import annotations

import json
import logging
import re
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import requests

log = logging.getLogger("countycarbon")

OnBytes = Callable[[int, int | None], None]
"""Called with the bytes received so far and the size of the file, if known."""

MAX_BYTES = 50 * 10**9


class Patience(NamedTuple):
    """How long to wait for a server, in seconds, and how often to try without getting further."""

    connect: float
    read: float
    attempts: int
    pause: float


class TransferError(Exception):
    """One attempt failed; `lasting` if trying again cannot help."""

    def __init__(self, cause: str, *, lasting: bool = False, status: int | None = None) -> None:
        super().__init__(cause)
        self.lasting, self.status = lasting, status


def transfer(
    url: str,
    target: Path,
    defect: Callable[[Path], str | None],
    patience: Patience,
    progress: OnBytes | None,
) -> None:
    """Put the file at `url` in `target`, once it is whole and has no `defect`."""
    partial = _Partial(target)
    failures = furthest = 0
    while True:
        try:
            _receive(url, partial, patience, progress)
            if found := defect(partial.path):
                partial.discard()
                raise TransferError(found)
            partial.path.replace(target)
            partial.discard()
            return
        except TransferError as failure:
            # A connection that keeps dropping is worth resuming for as long as it gets further.
            kept = partial.resumable()[0]
            failures = 1 if kept > furthest else failures + 1
            furthest = max(furthest, kept)
            if failure.lasting or failures >= patience.attempts:
                raise
            log.info("%s: %s. Trying again.", target.name, failure)
            time.sleep(patience.pause * 2 ** (failures - 1))


class _Partial:
    """The bytes received so far, with the validator that ties them to one version of the file."""

    def __init__(self, target: Path) -> None:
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


def _receive(url: str, partial: _Partial, patience: Patience, progress: OnBytes | None) -> None:
    """Make one request, and add what it brings to `partial`."""
    import requests

    done, validator = partial.resumable()
    headers = {"Accept-Encoding": "identity"}
    if done and validator:
        headers |= {"Range": f"bytes={done}-", "If-Range": validator}
    with _request(url, headers, patience) as response:
        done, size = _accept(response, partial)
        try:
            with partial.path.open("ab") as file:
                for chunk in response.iter_content(1 << 16):
                    if not done and re.match(rb"(\xef\xbb\xbf)?\s*<(!doctype|html|head|body)", chunk, re.I):
                        raise TransferError("the server sent a web page in place of the file")
                    done += file.write(chunk)
                    if max(done, size or 0) > MAX_BYTES:
                        raise TransferError(f"it is larger than {MAX_BYTES / 1e9:g} GB", lasting=True)
                    if progress:
                        progress(done, size)
        except requests.RequestException as error:
            what = "timed out" if "timed out" in str(error) else "was cut off"
            raise TransferError(f"the download {what} after {done:,} bytes") from error
    if size is not None and done < size:
        raise TransferError(f"the download was cut off after {done:,} bytes")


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
        raise TransferError("the server could not resume the download")
    lasting = status < 500 and status not in (408, 429)
    raise TransferError(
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
        raise TransferError("the server timed out") from error
    except requests.exceptions.SSLError as error:
        raise TransferError(
            "the secure connection failed; behind a proxy, name its certificate in REQUESTS_CA_BUNDLE",
            lasting=True,
        ) from error
    except requests.ConnectionError as error:
        raise TransferError("the server cannot be reached") from error
    except (requests.RequestException, ValueError) as error:
        raise TransferError(f"the address does not work ({type(error).__name__})", lasting=True) from error
