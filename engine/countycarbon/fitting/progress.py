"""Running tasks on threads while the calling thread reports progress and stays interruptible."""

import os
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Self, TypeVar

import pandas as pd

_Result = TypeVar("_Result")
_REPORT_SECONDS = 0.1
_SAMPLING_SHARE = 0.92


@dataclass(frozen=True)
class Progress:
    """How far a fit has come.

    Attributes:
        stage: what it is doing, in a few words.
        fraction: from 0 to 1. It never falls, but is a forecast while the chains run until converged.
        seconds_left: the forecast, once there is one.
        preview: now and then, provisional `fips, year, mean, sd` from the draws so far.
    """

    stage: str
    fraction: float
    seconds_left: float | None = None
    preview: pd.DataFrame | None = None


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Crew:
    """Threads for one fit. Leaving the block sets `stop` and does not wait for them."""

    def __init__(self, callback: Callable[[Progress], object] | None) -> None:
        self.stop = threading.Event()
        self.stage = "Preparing"
        self.listening = callback is not None
        self._callback = callback
        self._pool = ThreadPoolExecutor(available_cores(), thread_name_prefix="countycarbon")
        self._share_done: Callable[[], float] = lambda: 0.0
        self._started = time.monotonic()
        self._fraction = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop.set()
        self._pool.shutdown(wait=False, cancel_futures=True)

    def follow(self, share_done: Callable[[], float]) -> None:
        """From now on, `share_done` tells how much of the sampling is done."""
        self._share_done, self._started = share_done, time.monotonic()

    def run(self, tasks: Iterable[Callable[[], _Result]]) -> list[_Result]:
        """The result of each task, in order."""
        futures = [self._pool.submit(task) for task in tasks]
        while wait(futures, timeout=_REPORT_SECONDS).not_done:
            self.report()
        return [future.result() for future in futures]

    def report(self, preview: pd.DataFrame | None = None) -> None:
        if self._callback is None:
            return
        share = _SAMPLING_SHARE * min(self._share_done(), 1.0)
        self._fraction = max(self._fraction, share)
        left = (time.monotonic() - self._started) * (1 - share) / share if share > 0.02 else None
        self._callback(Progress(self.stage, self._fraction, left, preview))

    def finish(self) -> None:
        if self._callback is not None:
            self._callback(Progress("Done", 1.0, 0.0))
