"""Which fits there are: served files, the data sets' own, and those that visitors have made."""

import threading
from contextlib import suppress
from dataclasses import replace

from countycarbon import Fit, InputError, Study, home, open_fit
from countycarbon.models import MODELS
from countycarbon_dashboard.backend.cache.disk import DiskCache
from countycarbon_dashboard.backend.datasets import Dataset, named_in
from countycarbon_dashboard.backend.records import FIRST_RELEASE, FitRecord, Target, digest, fingerprint
from countycarbon_dashboard.backend.settings import DATASETS, Settings


class Index:
    """It knows records, and of draws only whether they exist.

    Attributes:
        unsaved: the records that the disk would not take, by id.
        served: the operator's files, by id.
        opening: the data set that the operator has chosen to open on.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings, self._lock = settings, threading.RLock()
        self.disk = DiskCache(home() / "fits", settings.cache_limit * 1e9)
        self.unsaved: dict[str, FitRecord] = {}
        self.served: dict[str, tuple[FitRecord, Fit]] = {}
        for path in settings.files:
            record = _served(fit := open_fit(path), path.stem)
            self.served[record.id] = record, fit
        self.opening = named_in(settings)
        self._given = {} if settings.exclusive else {name: Dataset.built_in(name) for name in DATASETS}
        if self.opening:
            self._given[self.opening.standard.family] = self.opening
        self._added: dict[str, Dataset] = {}

    @property
    def datasets(self) -> dict[str, Dataset]:
        """By family: the server's own, then the states that were added here or on a server in this home."""
        with self._lock:
            records = [record for record in self._records() if record.kept and not record.owner]
            known, self._added = self._added, {}
            for record in sorted(records, key=lambda record: (record.dataset, record.family)):
                dataset = known.get(record.family)
                if dataset is None or dataset.standard != record:
                    dataset = Dataset.added(record, self.disk.find(record.key) or self.disk.place(record.key))
                self._added[record.family] = dataset
            return self._given | self._added | self._given

    def public(self) -> list[FitRecord]:
        """The fits that everyone sees: the served files, then those of the data sets."""
        served = [record for record, _ in self.served.values()]
        others = [record.under(model) for record in served for model in MODELS if model != record.model]
        built_in = [dataset.record(model) for dataset in self.datasets.values() for model in MODELS]
        return [*served, *filter(self.is_made, others), *built_in]

    def public_twin(self, study: Study) -> Study:
        """The study that everyone sees and that differs from this one in its notes at most, or else this."""
        studies = [dataset.study for dataset in self.datasets.values()]
        studies += [fit.study for _, fit in self.served.values()]
        return next((other for other in studies if other and fingerprint(other) == fingerprint(study)), study)

    def private(self) -> list[FitRecord]:
        """Visitors' finished fits."""
        return [record for record in self._records() if record.owner]

    def is_made(self, record: FitRecord) -> bool:
        """Whether a record's draws exist."""
        return bool(record.id in self.served or self.disk.find(record.key) or record.id in self.unsaved)

    def add(self, record: FitRecord) -> None:
        """Note that a record's draws exist: on disk if possible, else for as long as we run."""
        with self._lock:
            if not self.disk.find(record.key):
                self.unsaved.setdefault(record.id, record)
            elif record.owner and record.id not in self.disk.records():
                self._store(record)
            elif record.id in self.unsaved and not self.unsaved[record.id].kept:
                del self.unsaved[record.id]

    def add_states(self, record: FitRecord, study: Study) -> None:
        """List a data set by the record of its first fit, in place of any earlier download of it."""
        with self._lock:
            self._given.pop(record.family, None)
            self._added[record.family] = Dataset(record, lambda: study, study)
            self._store(record)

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
            spared = [other.key for other in self.public() if other.family != record.family]
            self.disk.remove(record, spared)

    def _store(self, record: FitRecord) -> None:
        self.unsaved[record.id] = record
        if self.disk.find(record.key):
            with suppress(InputError):
                self.disk.write(record)
                del self.unsaved[record.id]

    def _records(self) -> list[FitRecord]:
        return [] if self._settings.exclusive else list((self.disk.records() | self.unsaved).values())


def _served(fit: Fit, name: str) -> FitRecord:
    """A file's record. Its family is in links, so it must stay the same in every release."""
    target = Target(fit.quantity.response, "official totals" * bool(fit.settings.get("scaled")))
    record = FitRecord.of(
        fit.study, tuple(fit.settings["varying"]), target, family="", model=fit.model, name=name
    )
    return replace(
        record,
        family=digest([record.fingerprint, dict(fit.settings), name])[:16],
        version=FIRST_RELEASE if fit.format_version == 1 else record.version,
    )
