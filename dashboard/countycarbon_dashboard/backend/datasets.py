"""The data sets that everyone sees, each read once and in the background."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Self

from countycarbon import InputError, Study, load_study, open_fit
from countycarbon_dashboard.backend.records import STANDARD, FitRecord, Provenance
from countycarbon_dashboard.backend.settings import DATASETS, DEFAULT_MODEL, FIA, SIMULATED, Settings

_log = logging.getLogger("countycarbon.server")
_RETRY_SECONDS = 60


@dataclass
class Dataset:
    """A built-in data set, or states from FIA.

    Attributes:
        standard: the record of its own fit under the default model.
        study: None until it has been read.
        problem: why the last attempt to read it failed.
    """

    standard: FitRecord
    load: Callable[[], Study]
    study: Study | None = None
    problem: str = ""
    _next_attempt: float = 0.0

    @classmethod
    def built_in(cls, name: str) -> Self:
        """One that `load_study` knows by name."""
        record = FitRecord(
            family=name, model=DEFAULT_MODEL, name=STANDARD, dataset=name, simulated=name == SIMULATED
        )
        return cls(record, partial(load_study, dataset=name))

    @classmethod
    def added(cls, record: FitRecord, path: Path) -> Self:
        """States whose study lies in the file of their first fit, so that opening them downloads nothing."""

        def load() -> Study:
            try:
                return open_fit(path).study
            except InputError as error:
                raise InputError(
                    f"The server’s file of {record.dataset} is damaged or gone. "
                    "Refresh it under “Add a state…”."
                ) from error

        return cls(record, load)

    def record(self, model: str) -> FitRecord:
        """Its own fit under a model of this release."""
        return self.standard.under(model)

    def request(self) -> None:
        """Start reading, unless that is done, under way, or has failed a moment ago."""
        if time.monotonic() >= self._next_attempt:
            self._next_attempt = float("inf")
            threading.Thread(target=self.read, name=self.standard.family, daemon=True).start()

    def read(self) -> None:
        """Read it now. A built-in one is downloaded if need be."""
        self._next_attempt, family = float("inf"), self.standard.family
        try:
            study = self.load()
        except Exception as error:
            expected = isinstance(error, InputError)
            _log.warning("The %s data set is not available. %s", family, error, exc_info=not expected)
            self.problem = str(error) if expected else "It could not be read; see the server’s log."
            self._next_attempt = time.monotonic() + _RETRY_SECONDS
            return
        if not self.standard.fingerprint:
            self.standard = FitRecord.standard(family, study, Provenance())
        self.study, self.problem = study, ""

    def require(self) -> Study:
        """The study, read now if need be."""
        if self.study is None:
            self.read()
        if self.study is None:
            raise InputError(self.problem)
        return self.study


def named_in(settings: Settings) -> Dataset | None:
    """The data set that the server is to open on, read now."""
    if not settings.dataset:
        return None
    if settings.dataset == FIA:
        study = load_study(dataset=FIA, states=settings.states or None, pool=settings.pool)
        provenance = Provenance(tuple(sorted(set(study.counties["state"]))), study.pool)
        return Dataset(FitRecord.standard(provenance.family, study, provenance), lambda: study, study)
    if settings.dataset not in DATASETS:
        raise InputError(f"There is no data set '{settings.dataset}'. Choose {FIA}, {' or '.join(DATASETS)}.")
    dataset = Dataset.built_in(settings.dataset)
    dataset.require()
    return dataset
