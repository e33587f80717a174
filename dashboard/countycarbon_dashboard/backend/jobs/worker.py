"""A process that does tasks one after another. Tasks, their reports and their results travel by a pipe."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from countycarbon import InputError
from countycarbon_dashboard.backend.jobs.status import Status
from countycarbon_dashboard.backend.jobs.tasks import Report, rehearse

Task = Callable[[Report], Any]

_log = logging.getLogger("countycarbon.server")
# Against a busy server on the same core, Linux then gives a worker's thread a third of the time.
_NICENESS = 3
DIED = (
    "The process that was making this fit ended unexpectedly, perhaps for lack of memory. "
    "Earlier fits are untouched. Try again, or choose fewer states or years."
)


class Worker:
    """The server's end. With `warm`, the process loads the sampler while it waits for its first task."""

    def __init__(self, *, warm: bool) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self.process = context.Process(target=_work, args=(far_end, warm), daemon=True)
        with far_end:
            self.process.start()

    def do(self, task: Task, report: Report) -> Any:
        """The task's result. It is pickled on the way, and called with a function that takes a `Status`.

        Raises:
            InputError: the task has failed, or the process has ended.
        """
        try:
            self._pipe.send(task)
            while isinstance(message := self._pipe.recv(), Status):
                report(message)
        except (EOFError, OSError):
            raise InputError(DIED) from None
        result, error, details = message
        if details:
            _log.error("%s", details)
        if error:
            raise InputError(error)
        return result

    def stop(self) -> None:
        """End the process, and wait for that."""
        self.process.kill()
        self.process.join()
        self._pipe.close()


def _work(pipe: Any, warm: bool) -> None:
    # Ctrl-C reaches every process of the group or console; it is for the server to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Windows has no mild step down: a lower class gets no time at all while a higher one is busy.
    if sys.platform != "win32":
        with suppress(OSError):
            os.nice(_NICENESS)
    threading.Thread(target=_end_with_server, daemon=True).start()
    # What the library warns of reaches the page in a study's notes, or as a stage.
    logging.getLogger("countycarbon").addHandler(logging.NullHandler())

    def yield_to_a_task(_: object) -> None:
        if pipe.poll():
            raise InterruptedError

    with suppress(EOFError, OSError):
        if warm:
            _outcome(rehearse, yield_to_a_task)
        while True:
            pipe.send(_outcome(pipe.recv(), pipe.send))


def _outcome(task: Task, report: Report) -> tuple[Any, str, str]:
    """The result, or else a message for the visitor and details for the log."""
    try:
        return task(report), "", ""
    except InputError as error:
        return None, str(error), ""
    except MemoryError:
        return None, "The server ran out of memory. Choose fewer states or years.", ""
    except Exception:
        return None, "The fit met an unexpected error; see the server’s log.", traceback.format_exc()


def _end_with_server() -> None:
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(1)
