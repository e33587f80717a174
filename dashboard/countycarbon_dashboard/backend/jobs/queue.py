"""The queue of jobs. They run one at a time, because each uses every core."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from countycarbon import InputError, Study
from countycarbon_dashboard.backend.jobs.status import Status
from countycarbon_dashboard.backend.jobs.worker import DIED, Task, Worker
from countycarbon_dashboard.backend.settings import MOST_JOBS

Request = TypeVar("Request")

_log = logging.getLogger("countycarbon.server")


@dataclass(eq=False, kw_only=True)
class Job:
    """A task, for all the requests that wait for the same result.

    Attributes:
        title: what the log calls it.
        finished: called on the queue's thread with the task's result.
        failed: called there with a message when it has failed, but not when it was cancelled.
        light: whether it needs little memory. Any other leaves its worker large, which is replaced.
        waiting: the requests, by their ids.
    """

    key: str
    title: str
    task: Task
    finished: Callable[["Job", Any], None]
    failed: Callable[["Job", str], None]
    study: Study | None = None
    light: bool = False
    waiting: dict[str, Any] = field(default_factory=dict)
    status: Status = field(default_factory=lambda: Status("Starting"))
    worker: Worker | None = None

    def report(self, status: Status) -> None:
        """Take a new status, keeping the last preview if it has none."""
        self.status = replace(status, preview=self.status.preview) if status.preview is None else status


class Queue:
    """Runs jobs in a worker process, which Cancel ends."""

    def __init__(self) -> None:
        self._jobs: list[Job] = []
        self._lock = threading.Lock()
        self._running = self._warm = False
        self._idle: Worker | None = None

    def __len__(self) -> int:
        return len(self._jobs)

    def keep_warm(self) -> None:
        """From now on keep a worker ready between jobs."""
        with self._lock:
            self._warm = True
            self._wake()

    def add(self, job: Job, request: Any) -> None:
        """Queue a job for a request, or join the one with its key. The server's own are never refused."""
        with self._lock:
            job = next((other for other in self._jobs if other.key == job.key), job)
            if job not in self._jobs:
                if request.owner and len(self._jobs) >= MOST_JOBS:
                    raise InputError(
                        f"The queue is full: at most {MOST_JOBS} fits can run or wait at once. "
                        "Try again when one has finished."
                    )
                self._jobs.append(job)
            job.waiting[request.id] = request
            self._wake()

    def waiting(self, kind: type[Request]) -> list[Request]:
        """The requests of one kind whose jobs run or wait, in order."""
        with self._lock:
            return [each for job in self._jobs for each in job.waiting.values() if isinstance(each, kind)]

    def progress(self, request_id: str) -> tuple[Study | None, Status] | None:
        """The study and the status of a job that runs or waits."""
        with self._lock:
            for ahead, job in enumerate(self._jobs):
                if request_id in job.waiting:
                    queued = Status(f"Waiting for {ahead} other fit{'s' * (ahead > 1)}")
                    return job.study, queued if ahead else job.status
        return None

    def cancel(self, request_id: str) -> None:
        """Stop waiting for a job. It ends unless another request waits for it too."""
        with self._lock:
            for job in list(self._jobs):
                if job.waiting.pop(request_id, None) and not job.waiting:
                    _log.info("Cancelled %s", job.title)
                    self._jobs.remove(job)
                    if job.worker:
                        job.worker.process.kill()

    def stop(self) -> None:
        """End every job, the waiting ones first so that none of them starts, and the idle worker."""
        with self._lock:
            idle, self._idle, self._warm = self._idle, None, False
        for request in reversed(self.waiting(object)):
            self.cancel(request.id)  # type: ignore[attr-defined]
        if idle:
            idle.stop()

    def close(self, job: Job) -> None:
        """Take a job that has ended off the queue, so that no request can join it any more."""
        with self._lock:
            if job in self._jobs:
                self._jobs.remove(job)

    def _wake(self) -> None:
        if not self._running:
            self._running = True
            threading.Thread(target=self._run_all, name="jobs", daemon=True).start()

    def _run_all(self) -> None:
        while job := self._next():
            try:
                result = self._run(job)
                if job.waiting:
                    job.finished(job, result)
            except Exception as error:
                if job.waiting:
                    expected = isinstance(error, InputError)
                    _log.error("Could not make %s: %s", job.title, error, exc_info=not expected)
                    job.failed(job, str(error) if expected else DIED)
            self.close(job)

    def _next(self) -> Job | None:
        with self._lock:
            self._running = bool(self._jobs)
            if self._jobs:
                return self._jobs[0]
            if self._warm and not self._idle:
                self._idle = Worker(warm=True)
            return None

    def _run(self, job: Job) -> Any:
        with self._lock:
            worker, self._idle = self._idle, None
        if worker is None or not worker.process.is_alive():
            worker = Worker(warm=False)
        started, sound = time.monotonic(), False
        try:
            with self._lock:
                job.worker = worker
            if not job.waiting:
                return None
            _log.info("Worker %d is making %s", worker.process.pid, job.title)
            result, sound = worker.do(job.task, job.report), True
            _log.info("Made %s; it took %.2f s", job.title, time.monotonic() - started)
            job.status = replace(job.status, stage="Preparing the maps", seconds_left=None)
            return result
        finally:
            with self._lock:
                job.worker = None
                # Without a request the job was cancelled, and its worker killed.
                keep = sound and job.waiting and self._warm and job.light
                self._idle = worker if keep else None
            if not keep:
                worker.stop()
