"""One visitor's way to the catalogue: what they may see, and what they may do."""

import secrets
from collections.abc import Sequence
from dataclasses import replace

from countycarbon import InputError, Study
from countycarbon_dashboard.backend.identity import Identity
from countycarbon_dashboard.backend.records import Entry, checked_name, covariates_in_words, split_id
from countycarbon_dashboard.backend.registry import Catalogue, Selection
from countycarbon_dashboard.backend.settings import DEFAULT_MODEL, LONGEST_NAME, MODELS, REAL, SIMULATED

_UNKNOWN = "The fit in this link is not on this server, so the standard one is shown."
_FALLBACK = (
    "The real California plots could not be downloaded, so these data are simulated. To get them, "
    "connect the server to the internet or set COUNTYCARBON_MIRROR to a folder with california/data.rds."
)


class Backend:
    """A visitor sees the server's fits, their own, and any whose link they were given.

    Only `refit` blocks. Every change is checked here, whatever the page shows or hides.
    """

    def __init__(self, catalogue: Catalogue, identity: Identity) -> None:
        self._catalogue, self.identity = catalogue, identity
        self._linked: set[str] = set()

    @property
    def read_only(self) -> bool:
        """Whether uploads and refits are refused."""
        return self._catalogue.settings.read_only

    @property
    def cache_limit(self) -> float | None:
        """The gigabytes that fits may take on disk; None if they do not outlast the server."""
        return self._catalogue.settings.cache_limit if self._catalogue.shelf.lasting else None

    def resolve(self, dataset: str = "", fit_id: str = "", model: str = "") -> Selection:
        """What a link means, and how far that fit has come. Nonsense means the default."""
        catalogue = self._catalogue
        linked = catalogue.find(fit_id)
        entry = linked or self._default(dataset)
        if model in MODELS and self.can_switch(entry.id, model):
            entry = catalogue.find(entry.under(model).id) or entry
        self._linked.add(entry.family)
        selection = catalogue.select(entry)
        if selection.error and entry.family == REAL and self._is_offline():
            selection = catalogue.select(catalogue.datasets[SIMULATED].entry(entry.model))
        notices = [
            _UNKNOWN * bool(split_id(fit_id) and not linked),
            _FALLBACK * (selection.entry.family == SIMULATED and self._is_offline()),
            selection.notice,
        ]
        return replace(selection, notice=" ".join(filter(None, notices)))

    def datasets(self) -> list[str]:
        """The names of the data sets that have a fit for this visitor."""
        return list(dict.fromkeys(entry.dataset for entry in self.fits()))

    def fits(self, dataset: str | None = None) -> list[Entry]:
        """The server's fits, then the visitor's from the newest; of one data set, or of all."""
        private = [e for e in self._catalogue.private() if self.owns(e) or e.family in self._linked]
        entries = [*self._catalogue.public(), *sorted(private, key=lambda entry: -entry.created)]
        return [entry for entry in entries if dataset in (None, entry.dataset)]

    def can_switch(self, fit_id: str, model: str) -> bool:
        """Whether this fit exists under a model, or may be made."""
        entry = self._catalogue.find(fit_id)
        other = entry and self._catalogue.find(entry.under(model).id)
        return bool(other and (self._catalogue.can_make(other) or self.is_made(other)))

    def is_made(self, entry: Entry) -> bool:
        """Whether a fit's draws exist."""
        return self._catalogue.is_made(entry)

    def owns(self, entry: Entry) -> bool:
        """Whether this visitor made a fit."""
        return entry.owner == self.identity.owner

    def jobs(self) -> list[Selection]:
        """The visitor's fits that run, wait or have failed."""
        catalogue, jobs = self._catalogue, []
        for entry in filter(self.owns, catalogue.unfinished()):
            if progress := catalogue.queue.progress(entry.id):
                jobs.append(Selection(entry, progress[0], status=progress[1]))
            elif (error := catalogue.failure(entry.id)) and entry.id not in catalogue.shelf.entries():
                jobs.append(Selection(entry, error=error))
        return jobs

    def refit(self, study: Study, *, model: str, varying: Sequence[str], name: str = "") -> Entry:
        """Queue a fit, or take it from the cache. This reads files, so call it off the event loop."""
        self.require_writable()
        name, varying = checked_name(name), tuple(varying)
        study = self._catalogue.public_twin(study) or study
        entry = Entry.of(
            study,
            varying,
            family=secrets.token_hex(12),
            model=model,
            name=name or self._unused(covariates_in_words(study, varying)[: LONGEST_NAME - 5]),
            owner=self.identity.owner,
            kept=bool(name),
        )
        for twin in filter(self.owns, [*self._catalogue.private(), *self._catalogue.queue.waiting()]):
            if twin.key == entry.key and name in ("", twin.name):
                entry = twin
        self._require_unused(entry.name, entry.family)
        self._catalogue.make(entry, study)
        return entry

    def rename(self, fit_id: str, name: str) -> None:
        """Name one of the visitor's finished fits, under every model. That also keeps it."""
        entry = self._own(fit_id, self._catalogue.private())
        if not (name := checked_name(name)):
            raise InputError("A fit needs a name.")
        self._require_unused(name, entry.family)
        for relative in self._catalogue.private():
            if relative.family == entry.family:
                self._catalogue.change(replace(relative, name=name, kept=True))

    def remove(self, fit_id: str) -> None:
        """Delete one of the visitor's finished fits."""
        self._catalogue.remove(self._own(fit_id, self._catalogue.private()))

    def cancel(self, fit_id: str) -> None:
        """Stop one of the visitor's fits, or dismiss its failure."""
        self._catalogue.cancel(self._own(fit_id, self._catalogue.unfinished()))

    def require_writable(self) -> None:
        """Refuse on a read-only server."""
        if self.read_only:
            raise InputError("This server is read-only: it takes no uploads and makes no new fits.")

    def _own(self, fit_id: str, entries: list[Entry]) -> Entry:
        self.require_writable()
        for entry in entries:
            if entry.id == fit_id and self.owns(entry):
                return entry
        raise InputError("That fit is not yours to change, or has changed in the meantime.")

    def _default(self, dataset: str) -> Entry:
        """A data set's first fit: a served file, else its own under the default model."""
        name = dataset if dataset in self.datasets() else self._catalogue.settings.dataset
        entry = self.fits(name)[0]
        built_in = self._catalogue.datasets.get(entry.family)
        return built_in.entry(DEFAULT_MODEL) if built_in else entry

    def _is_offline(self) -> bool:
        datasets = self._catalogue.datasets
        return REAL in datasets and SIMULATED in datasets and bool(datasets[REAL].problem)

    def _names(self) -> dict[str, str]:
        """The names in the visitor's list, by family."""
        waiting = filter(self.owns, self._catalogue.queue.waiting())
        return {entry.family: entry.name for entry in [*self.fits(), *waiting]}

    def _require_unused(self, name: str, family: str) -> None:
        names = self._names()
        if name != names.get(family) and name in names.values():
            raise InputError(f"There is already a fit called “{name}”. Choose another name.")

    def _unused(self, name: str) -> str:
        taken = set(self._names().values())
        numbered = (f"{name} {number}" for number in range(2, len(taken) + 3))
        return next(candidate for candidate in (name, *numbered) if candidate not in taken)
