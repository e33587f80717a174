"""Which fits there are: served files, the data sets' own, and those that visitors have made."""

import threading
from contextlib import suppress
from dataclasses import replace

from countycarbon import Fit, InputError, Study, home, open_fit
from countycarbon.models import MODELS
from countycarbon_dashboard.backend.cache.disk import DiskCache
from countycarbon_dashboard.backend.datasets import on_offer
from countycarbon_dashboard.backend.records import FitRecord, digest, fingerprint
from countycarbon_dashboard.backend.settings import Settings


class Index:
    """`unsaved` has the records that the disk would not take, and `served` the operator's files, by id."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._lock = settings, threading.Lock()
        self.disk = DiskCache(home() / "fits", settings.cache_limit * 1e9)
        self.unsaved: dict[str, FitRecord] = {}
        self.served: dict[str, tuple[FitRecord, Fit]] = {}
        for path in settings.files:
            fit, name = open_fit(path), path.stem
            record = FitRecord.of(
                fit.study, tuple(fit.settings["varying"]), family="", model=fit.model, name=name
            )
            record = replace(record, family=digest([record.fingerprint, dict(fit.settings), name])[:16])
            self.served[record.id] = record, fit
        self.datasets = on_offer(settings)

    def public(self) -> list[FitRecord]:
        """The fits that everyone sees: the served files, then those of the data sets."""
        served = [record for record, _ in self.served.values()]
        others = [record.under(model) for record in served for model in MODELS if model != record.model]
        built_in = [dataset.record(model) for dataset in self.datasets.values() for model in MODELS]
        return [*served, *filter(self.is_made, others), *built_in]

    def public_twin(self, study: Study) -> Study:
        """The study that everyone sees and that differs from this one in its notes at most, or else this."""
        studies = [
            each.study for each in (*self.datasets.values(), *(fit for _, fit in self.served.values()))
        ]
        return next((other for other in studies if other and fingerprint(other) == fingerprint(study)), study)

    def private(self) -> list[FitRecord]:
        """Visitors' finished fits."""
        records = {} if self._settings.exclusive else self.unsaved | self.disk.records()
        return [record for record in records.values() if record.owner]

    def is_made(self, record: FitRecord) -> bool:
        """Whether a record's draws exist."""
        return bool(record.id in self.served or self.disk.find(record.key) or record.id in self.unsaved)

    def add(self, record: FitRecord) -> None:
        """Note that a record's draws exist: on disk if possible, else for as long as we run."""
        with self._lock:
            self.unsaved[record.id] = record
            if self.disk.find(record.key):
                with suppress(InputError):
                    if record.owner and record.id not in self.disk.records():
                        self.disk.write(record)
                    del self.unsaved[record.id]

    def change(self, record: FitRecord) -> None:
        """Replace the record that has this id."""
        with self._lock:
            if record.id in self.unsaved:
                self.unsaved[record.id] = record
            else:
                self.disk.write(record)

    def remove(self, record: FitRecord) -> None:
        """Delete a record, and its draws unless another has them."""
        with self._lock:
            self.unsaved.pop(record.id, None)
            self.disk.remove(record, spared=[other.key for other in self.public()])
