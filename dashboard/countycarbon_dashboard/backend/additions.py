"""Visitors' requests for states from FIA DataMart, from the button to the listed data set."""

import re
import secrets
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from countycarbon import Fit, InputError, Study, home
from countycarbon_dashboard.backend.jobs import tasks
from countycarbon_dashboard.backend.jobs.queue import Job
from countycarbon_dashboard.backend.records import FitRecord, Provenance, Target
from countycarbon_dashboard.backend.registry import Registry

_MOST_REMEMBERED = 100


@dataclass(eq=False)
class Addition:
    """One visitor's request. It waits in the queue until it has a `fit_id` or an `error`.

    Attributes:
        then: makes the visitor's own fit of `target`, if that is not the data set's.
        shown: whether a page has left for its map. Those of the visitor's that were following it leave too.
    """

    owner: str
    asked: Provenance
    refresh: bool = False
    target: Target = field(default_factory=Target)
    then: Callable[[Study], FitRecord] | None = None
    id: str = field(default_factory=lambda: secrets.token_hex(12))
    fit_id: str = ""
    error: str = ""
    shown: bool = False

    @property
    def datamart_failed(self) -> bool:
        """Whether the tables could not be downloaded, so that uploading them would help."""
        return self.error.startswith("FIA DataMart ")


class Additions:
    """Each visitor's latest request, which outlives their page. Requests for the same states share a job."""

    def __init__(self, registry: Registry) -> None:
        self._registry, self._lock = registry, threading.Lock()
        self._latest: dict[str, Addition] = {}

    def of(self, owner: str) -> Addition | None:
        """A visitor's request, until it is dismissed."""
        return self._latest.get(owner)

    def start(self, addition: Addition) -> None:
        """Queue a request, unless its states are there. This reads files, so call it off the event loop."""
        registry, asked = self._registry, addition.asked
        earlier = self.of(addition.owner)
        if earlier and registry.queue.progress(earlier.id):
            raise InputError("You are already adding states. Wait for them, or cancel.")
        dataset = registry.index.datasets.get(asked.family)
        if dataset and not addition.refresh:
            self._conclude(addition, dataset.standard, dataset.require())
        else:
            folder = registry.disk.place("").parent
            job = Job(
                key=asked.family,
                title=f"the data set {asked.family}",
                task=partial(tasks.add_states, asked, addition.refresh, folder, registry.disk.limit),
                finished=self._finish,
                failed=self._fail,
            )
            registry.queue.add(job, addition)
        with self._lock:
            self._latest.pop(addition.owner, None)
            self._latest[addition.owner] = addition
            if len(self._latest) > _MOST_REMEMBERED:
                del self._latest[next(iter(self._latest))]

    def dismiss(self, owner: str) -> None:
        """Forget a visitor's request, and cancel it if it is under way."""
        with self._lock:
            addition = self._latest.pop(owner, None)
        if addition:
            self._registry.queue.cancel(addition.id)

    def _finish(self, job: Job, result: tuple[FitRecord, Fit | None]) -> None:
        registry, (record, unsaved) = self._registry, result
        study = registry.receive(record, unsaved).study
        if job.waiting:
            registry.index.add_states(record, study)
            registry.cancel(record.under(record.model))
        # Closed first, so that whoever asks from now on finds the data set, and `then` a place in the queue.
        registry.queue.close(job)
        for addition in list(job.waiting.values()):
            self._conclude(addition, record, study)
        registry.disk.trim(spared=[record.key])

    def _conclude(self, addition: Addition, standard: FitRecord, study: Study) -> None:
        try:
            addition.fit_id = (addition.then(study) if addition.then else standard).id
        except InputError as error:
            addition.error = str(error)

    def _fail(self, job: Job, message: str) -> None:
        # The library's advice is for a terminal, and visitors need not know the server's folders.
        message = re.sub(r"\s*Run this again later.*", "", message, flags=re.DOTALL)
        self._registry.queue.close(job)
        for addition in list(job.waiting.values()):
            addition.error = message.replace(str(home()), "…")
