"""How a fit gets from its record to its draws: from memory, from disk, or from the queue."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from countycarbon import Fit, InputError, Study, __version__, open_fit
from countycarbon.models import MODELS
from countycarbon_dashboard.backend.cache.memory import MemoryCache
from countycarbon_dashboard.backend.index import Index
from countycarbon_dashboard.backend.jobs.queue import Job, Queue
from countycarbon_dashboard.backend.jobs.status import Status
from countycarbon_dashboard.backend.jobs.tasks import make_fit
from countycarbon_dashboard.backend.records import FitRecord, saved_size, split_id
from countycarbon_dashboard.backend.settings import MOST_IN_MEMORY, Settings

_log = logging.getLogger("countycarbon.server")
_RETRY_SECONDS = 10
_MOST_FAILURES = 100
_LIGHT_BYTES, _LIGHT_PLOTS = 30e6, 500_000
_UNSAVED = "The server could not save this fit; its disk may be full. Download the fit file to keep it."
_LOST = "This fit’s file on the server is damaged or gone. Fit it again on the Refit page."


@dataclass(frozen=True, eq=False)
class Lookup:
    """A record, with one of its `fit`, the `status` on the way to it, or the `error` that prevents it.

    `study` is there with the fit, and while the fit is being made. `notice` belongs in a banner.
    """

    record: FitRecord
    study: Study | None = None
    fit: Fit | None = None
    status: Status | None = None
    error: str = ""
    notice: str = ""


class _Failure(NamedTuple):
    record: FitRecord
    message: str
    time: float


class Registry:
    """One for the whole process. It knows nothing of who may see or do what.

    Args:
        prepare: called off the event loop with every fit, before any visitor gets it.

    Raises:
        InputError: a file or the data set in the settings cannot be opened.
    """

    def __init__(self, settings: Settings, prepare: Callable[[Fit], object]) -> None:
        self.settings, self._prepare = settings, prepare
        self.index = Index(settings)
        self.disk = self.index.disk
        self.queue = Queue()
        self._memory = MemoryCache(MOST_IN_MEMORY)
        self._openers = ThreadPoolExecutor(1, thread_name_prefix="open")
        self._lock = threading.RLock()
        self._opening: set[str] = set()
        self._failures: dict[str, _Failure] = {}
        for _, fit in self.index.served.values():
            prepare(fit)
        if not settings.read_only:
            self.disk.trim()

    def unfinished(self) -> list[FitRecord]:
        """The fits that run, wait or have failed."""
        with self._lock:
            records = [
                *self.queue.waiting(FitRecord),
                *(failure.record for failure in self._failures.values()),
            ]
        return list({record.id: record for record in records}.values())

    def find(self, fit_id: str) -> FitRecord | None:
        """The record with this id. Every fit has one under each model, made or not."""
        if not (parts := split_id(fit_id)):
            return None
        family, model = parts
        if dataset := self.index.datasets.get(family):
            return dataset.record(model)
        known = [
            *(record for record, _ in self.index.served.values()),
            *self.index.private(),
            *self.unfinished(),
        ]
        relatives = [record for record in known if record.family == family]
        exact = next((record for record in relatives if record.model == model), None)
        return exact or (relatives[0].under(model) if relatives else None)

    def can_make(self, record: FitRecord) -> bool:
        """A read-only server fits only its data sets, and no server a scaled file, whose totals it lacks."""
        if record.target.totals_name and not record.target.totals:
            return False
        return record.family in self.index.datasets or not self.settings.read_only

    def select(self, record: FitRecord) -> Lookup:
        """How things stand with a record. Opening or fitting starts in the background if need be."""
        if record.id in self.index.served:
            fit = self.index.served[record.id][1]
            return Lookup(record, fit.study, fit)
        if dataset := self.index.datasets.get(record.family):
            if dataset.study is None:
                dataset.request()
                status = None if dataset.problem else Status("Getting the plots")
                return Lookup(record, status=status, error=dataset.problem)
            record = dataset.record(record.model)
        with self._lock:
            if progress := self.queue.progress(record.id):
                return Lookup(record, progress[0], status=progress[1])
            failure = self._failures.get(record.id)
            if failure and time.monotonic() - failure.time < _RETRY_SECONDS:
                return Lookup(record, error=failure.message)
            listed = not record.owner or record.id in self.index.unsaved or record.id in self.disk.records()
            if listed and (held := self._memory.get(record.key)):
                return Lookup(record, held.study, held, notice=_UNSAVED * (record.id in self.index.unsaved))
            if record.id not in self._opening:
                self._opening.add(record.id)
                self._openers.submit(self._obtain, record)
            return Lookup(record, status=Status("Opening the fit"))

    def failure(self, fit_id: str) -> str:
        """Why a fit failed, if it did."""
        failure = self._failures.get(fit_id)
        return failure.message if failure else ""

    def make(self, record: FitRecord, study: Study) -> None:
        """Take a fit from the cache, or queue it. This reads files, so call it off the event loop."""
        if self._open(record):
            _log.info("Fit %s comes from the cache", record.key[:8])
            self._list(record)
        else:
            self._enqueue(record, study)

    def receive(self, record: FitRecord, unsaved: Fit | None) -> Fit:
        """The fit that a worker has just made: from its file, or `unsaved` if that could not be written."""
        if unsaved:
            self._prepare(unsaved)
            return self._memory.put(record.key, unsaved)
        if fit := self._open(record):
            return fit
        raise InputError(_LOST)

    def cancel(self, record: FitRecord) -> None:
        """Stop making a fit, or forget that it failed."""
        with self._lock:
            self.queue.cancel(record.id)
            self._failures.pop(record.id, None)

    def remove(self, record: FitRecord) -> None:
        """Delete a visitor's fit."""
        with self._lock:
            self.cancel(record)
            self.index.remove(record)
            if not self.disk.find(record.key):
                self._memory.forget(record.key)

    def _obtain(self, record: FitRecord) -> None:
        """Open a record's draws; failing that, make them from its study, wherever that is to be had."""
        try:
            if self._open(record):
                self._list(record)
            elif not self.can_make(record):
                cause = "is read-only" if self.settings.read_only else "lacks the official totals"
                raise InputError(f"This server {cause}, and does not have that fit.")
            elif record.version != __version__:
                # Today's model would give other numbers under the earlier one's name and link.
                raise InputError(_LOST)
            elif study := self._study_of(record):
                self._enqueue(record, study)
            else:
                raise InputError(self.failure(record.id) or _LOST)
        except InputError as error:
            self._fail(record, str(error))
        except Exception:
            _log.exception("Cannot open fit %s", record.key[:8])
            self._fail(record, "This fit could not be opened; see the server’s log.")
        finally:
            with self._lock:
                self._opening.remove(record.id)

    def _open(self, record: FitRecord) -> Fit | None:
        self.disk.touch(record.key)
        if fit := self._memory.get(record.key):
            return fit
        if not (path := self.disk.find(record.key)):
            return None
        try:
            fit = open_fit(path)
        except InputError as error:
            _log.warning("%s", error)
            return None
        self._prepare(fit)
        return self._memory.put(record.key, fit)

    def _study_of(self, record: FitRecord) -> Study | None:
        if dataset := self.index.datasets.get(record.family):
            return dataset.study
        for fit_id in (record.under(model).id for model in MODELS if model != record.model):
            if fit_id in self.index.served:
                return self.index.served[fit_id][1].study
            if progress := self.queue.progress(fit_id):
                return progress[0]
            if (relative := self.find(fit_id)) and (fit := self._open(relative)):
                return fit.study
        return None

    def _enqueue(self, record: FitRecord, study: Study) -> None:
        size = saved_size(record, study)
        queued = [
            (other, self.queue.progress(other.id)) for other in self.queue.waiting(FitRecord) if other.kept
        ]
        promised = sum(
            saved_size(other, job[0]) for other, job in queued if job and job[0] and other.key != record.key
        )
        if record.owner and size + promised > self.disk.room():
            raise InputError(
                f"This fit needs about {size / 1e6:,.1f} MB, and named fits and added states leave less "
                f"than that of the server’s {self.settings.cache_limit:g} GB. "
                "Delete one, or raise --cache-limit."
            )
        job = Job(
            key=record.key,
            title=f"fit {record.key[:8]} ({record.model} model, {record.about!r})",
            task=partial(make_fit, record, study, self.disk.place(record.key)),
            finished=partial(self._finish, record),
            failed=self._fail_job,
            study=study,
            light=size < _LIGHT_BYTES and len(study.plots) < _LIGHT_PLOTS,
        )
        with self._lock:
            self._failures.pop(record.id, None)
            self.queue.add(job, record)

    def _finish(self, made: FitRecord, job: Job, unsaved: Fit | None) -> None:
        self.receive(made, unsaved)
        with self._lock:
            for record in list(job.waiting.values()):
                self._list(record)
            self.queue.close(job)
        self.disk.trim(spared=[made.key])

    def _list(self, record: FitRecord) -> None:
        with self._lock:
            self._failures.pop(record.id, None)
            self.index.add(record)

    def _fail_job(self, job: Job, message: str) -> None:
        with self._lock:
            for record in list(job.waiting.values()):
                self._fail(record, message)
            self.queue.close(job)

    def _fail(self, record: FitRecord, message: str) -> None:
        with self._lock:
            self._failures[record.id] = _Failure(record, message, time.monotonic())
            while len(self._failures) > _MOST_FAILURES:
                del self._failures[next(iter(self._failures))]
