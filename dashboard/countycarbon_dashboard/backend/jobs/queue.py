"""The queue of fits. They run one at a time, because each uses every core."""

import logging
import multiprocessing
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import ceil
from pathlib import Path
from typing import Any

import pandas as pd

from countycarbon import Fit, InputError, Study
from countycarbon_dashboard.backend.jobs import worker
from countycarbon_dashboard.backend.records import FitRecord
from countycarbon_dashboard.backend.settings import MOST_JOBS

_log = logging.getLogger("countycarbon.server")
_DIED = (
    "The process that was making this fit ended unexpectedly, perhaps for lack of memory. "
    "Earlier fits are untouched. Try again, or choose fewer states or years."
)


@dataclass(frozen=True, eq=False)
class Status:
    """How far a fit has come. `preview` is the latest provisional `fips, year, mean, sd`."""

    stage: str
    fraction: float = 0.0
    seconds_left: float | None = None
    preview: pd.DataFrame | None = None

    @property
    def text(self) -> str:
        """The stage and the time left, in words."""
        if not self.seconds_left:
            return self.stage
        if self.seconds_left < 100:
            return f"{self.stage}, about {ceil(self.seconds_left)} s left"
        return f"{self.stage}, about {round(self.seconds_left / 60)} min left"


@dataclass(eq=False)
class Job:
    """A fit to make, for all the records that wait for the same draws."""

    recipe: FitRecord
    study: Study
    path: Path
    waiting: dict[str, FitRecord] = field(default_factory=dict)
    status: Status = field(default_factory=lambda: Status("Starting"))
    process: Any = None


class Queue:
    """Runs jobs in worker processes.

    Args:
        finished: called on the queue's thread when a worker is done, with the fit if it could not be saved.
        failed: called there with a message when it has failed, but not when it was cancelled.
    """

    def __init__(
        self, finished: Callable[[Job, Fit | None], None], failed: Callable[[Job, str], None]
    ) -> None:
        self._finished, self._failed = finished, failed
        self._jobs: list[Job] = []
        self._lock = threading.Lock()
        self._running = False

    def __len__(self) -> int:
        return len(self._jobs)

    def add(self, record: FitRecord, study: Study, path: Path) -> None:
        """Queue a fit, or join the job that is making it. The server's own fits are never refused."""
        with self._lock:
            job = next((job for job in self._jobs if job.recipe.key == record.key), None)
            if job is None:
                if record.owner and len(self._jobs) >= MOST_JOBS:
                    raise InputError(
                        f"The queue is full: at most {MOST_JOBS} fits can run or wait at once. "
                        "Try again when one has finished."
                    )
                self._jobs.append(job := Job(record, study, path))
            job.waiting[record.id] = record
            if not self._running:
                self._running = True
                threading.Thread(target=self._run_all, name="fits", daemon=True).start()

    def waiting(self) -> list[FitRecord]:
        """The records whose fits run or wait, in order."""
        with self._lock:
            return [record for job in self._jobs for record in job.waiting.values()]

    def progress(self, fit_id: str) -> tuple[Study, Status] | None:
        """The study and the status of a fit that runs or waits."""
        with self._lock:
            for ahead, job in enumerate(self._jobs):
                if fit_id in job.waiting:
                    queued = Status(f"Waiting for {ahead} other fit{'s' * (ahead > 1)}")
                    return job.study, queued if ahead else job.status
        return None

    def cancel(self, fit_id: str) -> None:
        """Stop waiting for a fit. Its job ends unless another record waits for it too."""
        with self._lock:
            for job in list(self._jobs):
                if job.waiting.pop(fit_id, None) and not job.waiting:
                    _log.info("Cancelled fit %s", job.recipe.key[:8])
                    self._jobs.remove(job)
                    if job.process:
                        job.process.kill()

    def cancel_all(self) -> None:
        """End every job, the waiting ones first so that none of them starts."""
        for record in reversed(self.waiting()):
            self.cancel(record.id)

    def close(self, job: Job) -> None:
        """Take a job that has ended off the queue, so that no record can join it any more."""
        with self._lock:
            if job in self._jobs:
                self._jobs.remove(job)

    def _run_all(self) -> None:
        while self._run_next():
            pass

    def _run_next(self) -> bool:
        with self._lock:
            self._running = bool(self._jobs)
            if not self._running:
                return False
            job = self._jobs[0]
        try:
            unsaved = self._run(job)
            if job.waiting:
                self._finished(job, unsaved)
        except Exception as error:
            if job.waiting:
                expected = isinstance(error, InputError)
                _log.error("Fit %s failed: %s", job.recipe.key[:8], error, exc_info=not expected)
                self._failed(job, str(error) if expected else _DIED)
        self.close(job)
        return True

    def _run(self, job: Job) -> Fit | None:
        context = multiprocessing.get_context("spawn")
        pipe, far_end = context.Pipe()
        process = context.Process(target=worker.work, args=(far_end,), daemon=True)
        with pipe:
            with far_end:
                process.start()
            try:
                with self._lock:
                    job.process = process
                return self._follow(job, pipe) if job.waiting else None
            except (EOFError, OSError):
                process.join(5)
                if job.waiting:
                    _log.error("Worker %d ended with code %s", process.pid, process.exitcode)
                raise InputError(_DIED) from None
            finally:
                process.kill()
                process.join()

    def _follow(self, job: Job, pipe: Any) -> Fit | None:
        recipe, started = job.recipe, time.monotonic()
        _log.info(
            "Worker %d is making fit %s: %s model, %r",
            job.process.pid,
            recipe.key[:8],
            recipe.model,
            recipe.about,
        )
        pipe.send((job.study, recipe.model, recipe.varying, job.path))
        while True:
            match pipe.recv():
                case ("progress", stage, fraction, seconds_left, preview):
                    latest = job.status.preview if preview is None else preview
                    job.status = Status(stage, fraction, seconds_left, latest)
                case ("failed", message, details):
                    if details:
                        _log.error("%s", details)
                    raise InputError(message)
                case (outcome, *fit):
                    _log.info("Fit %s took %.1f s (%s)", recipe.key[:8], time.monotonic() - started, outcome)
                    job.status = replace(job.status, stage="Preparing the maps", seconds_left=None)
                    return fit[0] if fit else None
