"""The process that makes one fit. Its arguments and its reports travel through a pipe.

It reports `("progress", stage, fraction, seconds_left, preview)` any number of times, and then one of
`("saved",)`, `("unsaved", fit)` and `("failed", message, traceback)`.
"""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

import countycarbon

_NICENESS = 10
_WINDOWS_BELOW_NORMAL = 0x4000


def work(pipe: Connection) -> None:
    """Receive `(study, model, varying, path)`, fit, and save to `path`."""
    _give_way()
    # Ctrl-C reaches the whole process group; it is for the server to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_server, daemon=True).start()
    try:
        pipe.send(_fit(pipe, *pipe.recv()))
    except countycarbon.InputError as error:
        pipe.send(("failed", str(error), ""))
    except MemoryError:
        pipe.send(("failed", "The server ran out of memory. Choose fewer states or years.", ""))
    except (EOFError, ConnectionError):
        return
    except Exception:
        pipe.send(
            ("failed", "The fit met an unexpected error; see the server’s log.", traceback.format_exc())
        )


def _fit(pipe: Connection, study: Any, model: str, varying: tuple[str, ...], path: Path) -> tuple[Any, ...]:
    def report(progress: Any) -> None:
        pipe.send(("progress", progress.stage, progress.fraction, progress.seconds_left, progress.preview))

    with _alone(path, pipe):
        with suppress(countycarbon.InputError):
            countycarbon.open_fit(path)
            return ("saved",)
        fit = countycarbon.fit(study, model=model, varying=varying, progress=report)
        pipe.send(("progress", "Saving", 1.0, None, None))
        try:
            fit.save(path)
        except countycarbon.InputError:
            return ("unsaved", fit)
        return ("saved",)


@contextmanager
def _alone(path: Path, pipe: Connection) -> Iterator[None]:
    """Wait for any other process that is making this fit. Where locks fail, both make it."""
    lock = FileLock(path.with_suffix(".lock"))
    with suppress(OSError, NotImplementedError):
        try:
            lock.acquire(timeout=0)
        except Timeout:
            pipe.send(("progress", "Waiting for another server that is making the same fit", 0.0, None, None))
            lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _give_way() -> None:
    """Lower this process's priority, before it starts threads, so that pages come first."""
    if sys.platform == "win32":
        from ctypes import c_void_p, windll

        windll.kernel32.SetPriorityClass(c_void_p(-1), _WINDOWS_BELOW_NORMAL)
    else:
        os.nice(_NICENESS)


def _end_with_server() -> None:
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(1)
