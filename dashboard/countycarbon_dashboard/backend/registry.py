"""Every fit that this process can show, and how it gets from an entry to the draws."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from countycarbon import Fit, InputError, Study, home, open_fit
from countycarbon_dashboard.backend.cache.disk import Shelf
from countycarbon_dashboard.backend.cache.memory import Memory
from countycarbon_dashboard.backend.datasets import Dataset
from countycarbon_dashboard.backend.jobs.queue import Job, Queue, Status
from countycarbon_dashboard.backend.records import Entry, digest, split_id
from countycarbon_dashboard.backend.settings import DATASETS, MODELS, MOST_IN_MEMORY, Settings

_log = logging.getLogger("countycarbon.server")
_RETRY_SECONDS = 10
_MOST_FAILURES = 100
_SAVED_DRAWS = 1000
_UNSAVED = "The server could not save this fit; its disk may be full. Download the fit file to keep it."
_LOST = "This fit’s file on the server is damaged or gone. Fit it again on the Refit page."


@dataclass(frozen=True, eq=False)
class Selection:
    """An entry, with one of its `fit`, the `status` on the way to it, or the `error` that prevents it.

    `study` is there with the fit, and while the fit is being made. `notice` belongs in a banner.
    """

    entry: Entry
    study: Study | None = None
    fit: Fit | None = None
    status: Status | None = None
    error: str = ""
    notice: str = ""


class _Failure(NamedTuple):
    entry: Entry
    message: str
    time: float


class Catalogue:
    """One for the whole process. It knows nothing of who may see or do what.

    Args:
        prepare: called off the event loop with every fit, before any visitor gets it.

    Raises:
        InputError: a file or the data set in the settings cannot be opened.
    """

    def __init__(self, settings: Settings, prepare: Callable[[Fit], object]) -> None:
        self.settings, self._prepare = settings, prepare
        self.datasets = {name: Dataset(name) for name in _on_offer(settings)}
        self.shelf = Shelf(home() / "fits", settings.cache_limit * 1e9)
        self.queue = Queue(self._finish, self._fail_job)
        self._memory = Memory(MOST_IN_MEMORY)
        self._openers = ThreadPoolExecutor(1, thread_name_prefix="open")
        self._lock = threading.RLock()
        self._opening: set[str] = set()
        self._failures: dict[str, _Failure] = {}
        self._unsaved: dict[str, Entry] = {}
        self._served: dict[str, tuple[Entry, Fit]] = {}
        for path in settings.files:
            self._serve(open_fit(path), path.stem)
        if settings.dataset:
            chosen = self.datasets[settings.dataset]
            chosen.read()
            if chosen.problem:
                raise InputError(chosen.problem)
        if not settings.read_only:
            self.shelf.trim()

    def public(self) -> list[Entry]:
        """The fits that everyone sees: the served files, then those of the built-in data sets."""
        served = [entry for entry, _ in self._served.values()]
        others = [entry.under(model) for entry in served for model in MODELS if model != entry.model]
        built_in = [dataset.entry(model) for dataset in self.datasets.values() for model in MODELS]
        return [*served, *filter(self.is_made, others), *built_in]

    def public_twin(self, study: Study) -> Study | None:
        """The study that everyone sees and that differs from this one in its notes at most."""
        served = [fit.study for _, fit in self._served.values()]
        built_in = [dataset.study for dataset in self.datasets.values() if dataset.study]
        fingerprint = study.fingerprint()
        return next((other for other in (*built_in, *served) if other.fingerprint() == fingerprint), None)

    def private(self) -> list[Entry]:
        """Visitors' finished fits."""
        if self.settings.exclusive:
            return []
        with self._lock:
            return [entry for entry in (self._unsaved | self.shelf.entries()).values() if entry.owner]

    def unfinished(self) -> list[Entry]:
        """The fits that run, wait or have failed."""
        with self._lock:
            entries = [*self.queue.waiting(), *(failure.entry for failure in self._failures.values())]
        return list({entry.id: entry for entry in entries}.values())

    def find(self, fit_id: str) -> Entry | None:
        """The entry with this id. Every fit has one under each model, made or not."""
        if not (parts := split_id(fit_id)):
            return None
        family, model = parts
        if family in self.datasets:
            return self.datasets[family].entry(model)
        known = [*(entry for entry, _ in self._served.values()), *self.private(), *self.unfinished()]
        relatives = [entry for entry in known if entry.family == family]
        exact = next((entry for entry in relatives if entry.model == model), None)
        return exact or (relatives[0].under(model) if relatives else None)

    def is_made(self, entry: Entry) -> bool:
        """Whether an entry's draws exist."""
        return bool(entry.id in self._served or self.shelf.find(entry.key) or entry.id in self._unsaved)

    def can_make(self, entry: Entry) -> bool:
        """A read-only server fits only its built-in data sets."""
        return entry.family in self.datasets or not self.settings.read_only

    def select(self, entry: Entry) -> Selection:
        """How things stand with an entry. Opening or fitting starts in the background if need be."""
        if entry.id in self._served:
            fit = self._served[entry.id][1]
            return Selection(entry, fit.study, fit)
        if dataset := self.datasets.get(entry.family):
            if dataset.study is None:
                dataset.request()
                status = None if dataset.problem else Status("Getting the plots")
                return Selection(entry, status=status, error=dataset.problem)
            entry = dataset.entry(entry.model)
        with self._lock:
            if progress := self.queue.progress(entry.id):
                return Selection(entry, progress[0], status=progress[1])
            failure = self._failures.get(entry.id)
            if failure and time.monotonic() - failure.time < _RETRY_SECONDS:
                return Selection(entry, error=failure.message)
            listed = not entry.owner or entry.id in self._unsaved or entry.id in self.shelf.entries()
            if listed and (held := self._memory.get(entry.key)):
                return Selection(entry, held.study, held, notice=_UNSAVED * (entry.id in self._unsaved))
            if entry.id not in self._opening:
                self._opening.add(entry.id)
                self._openers.submit(self._obtain, entry)
            return Selection(entry, status=Status("Opening the fit"))

    def failure(self, fit_id: str) -> str:
        """Why a fit failed, if it did."""
        failure = self._failures.get(fit_id)
        return failure.message if failure else ""

    def make(self, entry: Entry, study: Study) -> None:
        """Take a fit from the cache, or queue it. This reads files, so call it off the event loop."""
        if self._open(entry):
            _log.info("Fit %s comes from the cache", entry.key[:8])
            self._list(entry)
        else:
            self._enqueue(entry, study)

    def change(self, entry: Entry) -> None:
        """Replace the entry that has this id."""
        with self._lock:
            if entry.id in self._unsaved:
                self._unsaved[entry.id] = entry
            else:
                self.shelf.record(entry)

    def cancel(self, entry: Entry) -> None:
        """Stop making a fit, or forget that it failed."""
        with self._lock:
            self.queue.cancel(entry.id)
            self._failures.pop(entry.id, None)

    def remove(self, entry: Entry) -> None:
        """Delete a visitor's fit."""
        with self._lock:
            self.cancel(entry)
            self._unsaved.pop(entry.id, None)
            self.shelf.remove(entry, spared=[other.key for other in self.public()])
            if not self.shelf.find(entry.key):
                self._memory.forget(entry.key)

    def _serve(self, fit: Fit, name: str) -> None:
        entry = Entry.of(fit.study, tuple(fit.settings["varying"]), family="", model=fit.model, name=name)
        entry = replace(entry, family=digest([entry.fingerprint, dict(fit.settings), name])[:16])
        self._prepare(fit)
        self._served[entry.id] = entry, fit

    def _obtain(self, entry: Entry) -> None:
        """Open an entry's draws; failing that, make them from its study, wherever that is to be had."""
        try:
            if self._open(entry):
                self._list(entry)
            elif not self.can_make(entry):
                raise InputError("This server is read-only, and does not have that fit.")
            elif study := self._study_of(entry):
                self._enqueue(entry, study)
            else:
                raise InputError(self.failure(entry.id) or _LOST)
        except InputError as error:
            self._fail(entry, str(error))
        except Exception:
            _log.exception("Cannot open fit %s", entry.key[:8])
            self._fail(entry, "This fit could not be opened; see the server’s log.")
        finally:
            with self._lock:
                self._opening.remove(entry.id)

    def _open(self, entry: Entry) -> Fit | None:
        self.shelf.touch(entry.key)
        if fit := self._memory.get(entry.key):
            return fit
        if not (path := self.shelf.find(entry.key)):
            return None
        try:
            fit = open_fit(path)
        except InputError as error:
            _log.warning("%s", error)
            return None
        self._prepare(fit)
        return self._memory.put(entry.key, fit)

    def _study_of(self, entry: Entry) -> Study | None:
        if dataset := self.datasets.get(entry.family):
            return dataset.study
        for fit_id in (entry.under(model).id for model in MODELS if model != entry.model):
            if fit_id in self._served:
                return self._served[fit_id][1].study
            if progress := self.queue.progress(fit_id):
                return progress[0]
            if (relative := self.find(fit_id)) and (fit := self._open(relative)):
                return fit.study
        return None

    def _enqueue(self, entry: Entry, study: Study) -> None:
        size = _size(entry, study)
        queued = [(other, self.queue.progress(other.id)) for other in self.queue.waiting() if other.kept]
        promised = sum(_size(other, job[0]) for other, job in queued if job and other.key != entry.key)
        if entry.owner and size + promised > self.shelf.room():
            raise InputError(
                f"This fit needs about {size / 1e6:,.1f} MB, and named fits leave less than that of the "
                f"server’s {self.settings.cache_limit:g} GB. Delete one, or raise --cache-limit."
            )
        with self._lock:
            self._failures.pop(entry.id, None)
            self.queue.add(entry, study, self.shelf.place(entry.key))

    def _finish(self, job: Job, unsaved: Fit | None) -> None:
        key = job.recipe.key
        if unsaved:
            self._prepare(unsaved)
            self._memory.put(key, unsaved)
        elif not self._open(job.recipe):
            raise InputError(_LOST)
        with self._lock:
            for entry in list(job.waiting.values()):
                self._list(entry)
            self.queue.close(job)
        self.shelf.trim(spared=[key])

    def _list(self, entry: Entry) -> None:
        """Note that an entry's draws exist: on the shelf if possible, else for as long as we run."""
        with self._lock:
            self._failures.pop(entry.id, None)
            self._unsaved[entry.id] = entry
            if self.shelf.find(entry.key):
                with suppress(InputError):
                    if entry.owner and entry.id not in self.shelf.entries():
                        self.shelf.record(entry)
                    del self._unsaved[entry.id]

    def _fail_job(self, job: Job, message: str) -> None:
        with self._lock:
            for entry in list(job.waiting.values()):
                self._fail(entry, message)
            self.queue.close(job)

    def _fail(self, entry: Entry, message: str) -> None:
        with self._lock:
            self._failures[entry.id] = _Failure(entry, message, time.monotonic())
            while len(self._failures) > _MOST_FAILURES:
                del self._failures[next(iter(self._failures))]


def _size(entry: Entry, study: Study) -> int:
    """About how many bytes a fit's draws take."""
    return 4 * _SAVED_DRAWS * len(study.counties) * (len(study.years) + len(entry.varying))


def _on_offer(settings: Settings) -> tuple[str, ...]:
    """The built-in data sets that the server shows."""
    if settings.dataset and settings.dataset not in DATASETS:
        raise InputError(f"There is no data set '{settings.dataset}'. Choose {' or '.join(DATASETS)}.")
    if settings.exclusive:
        return (settings.dataset,) if settings.dataset else ()
    return DATASETS
