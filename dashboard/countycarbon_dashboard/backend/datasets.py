"""The built-in data sets, each read once and in the background."""

import logging
import threading
import time
from dataclasses import dataclass, field

from countycarbon import InputError, Study, load_study
from countycarbon_dashboard.backend.records import FitRecord
from countycarbon_dashboard.backend.settings import DATASETS, DEFAULT_MODEL, SIMULATED, Settings

_log = logging.getLogger("countycarbon.server")
_RETRY_SECONDS = 60


@dataclass
class Dataset:
    """A built-in data set.

    Attributes:
        study: None until it has been read.
        problem: why the last attempt to read it failed.
    """

    name: str
    study: Study | None = None
    problem: str = ""
    _record: FitRecord = field(init=False)
    _next_attempt: float = 0.0

    def __post_init__(self) -> None:
        self._record = FitRecord(
            family=self.name,
            model=DEFAULT_MODEL,
            name="Standard fit",
            dataset=self.name,
            simulated=self.name == SIMULATED,
        )

    def record(self, model: str) -> FitRecord:
        """Its own fit under a model."""
        return self._record.under(model)

    def request(self) -> None:
        """Start reading, unless that is done, under way, or has failed a moment ago."""
        if time.monotonic() >= self._next_attempt:
            self._next_attempt = float("inf")
            threading.Thread(target=self.read, name=self.name, daemon=True).start()

    def read(self) -> None:
        """Read it now, downloading it if need be."""
        self._next_attempt = float("inf")
        try:
            study = load_study(dataset=self.name)
        except Exception as error:
            expected = isinstance(error, InputError)
            _log.warning("The %s data set is not available. %s", self.name, error, exc_info=not expected)
            self.problem = str(error) if expected else "It could not be read; see the server’s log."
            self._next_attempt = time.monotonic() + _RETRY_SECONDS
            return
        names = {"family": self.name, "model": DEFAULT_MODEL, "name": self._record.name}
        self._record = FitRecord.of(study, study.covariate_names, **names)
        self.study, self.problem = study, ""


def on_offer(settings: Settings) -> dict[str, Dataset]:
    """The data sets that a server shows. One that the settings name is read now."""
    name = settings.dataset
    datasets = {} if settings.exclusive else {each: Dataset(each) for each in DATASETS}
    if name and name not in DATASETS:
        raise InputError(f"There is no data set '{name}'. Choose {' or '.join(DATASETS)}.")
    if name:
        datasets[name] = Dataset(name)
        datasets[name].read()
        if datasets[name].problem:
            raise InputError(datasets[name].problem)
    return datasets
