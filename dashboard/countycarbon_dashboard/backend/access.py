"""One visitor's way to the registry: what they may see, and what they may do."""

import secrets
from collections.abc import Sequence
from dataclasses import replace

from countycarbon import InputError, Study
from countycarbon.models import MODELS
from countycarbon_dashboard.backend.additions import Addition, Additions
from countycarbon_dashboard.backend.identity import Identity
from countycarbon_dashboard.backend.jobs.status import Status
from countycarbon_dashboard.backend.records import (
    FitRecord,
    Provenance,
    Target,
    checked_name,
    in_words,
    split_id,
)
from countycarbon_dashboard.backend.registry import Lookup, Registry
from countycarbon_dashboard.backend.settings import DEFAULT_MODEL, LONGEST_NAME, REAL, SIMULATED

_UNKNOWN = "The fit in this link is not on this server, so the standard one is shown."
_EARLIER = (
    "This fit was made with the calibrated model of County Carbon {}, and is shown as it was saved. That "
    "model took repeat visits to a plot as independent. Fit the same data again for today’s model."
)
_NO_CANOPY = (
    "Canopy cover could not be downloaded, so these estimates were made without it. Once the server is "
    "online, refresh the state under “Add a state…”."
)
_FALLBACK = (
    "The real California plots could not be downloaded, so these data are simulated. To get them, "
    "connect the server to the internet or set COUNTYCARBON_MIRROR to a folder with california/data.rds."
)


class Backend:
    """A visitor sees the server's fits, their own, and any whose link they were given.

    Only `refit` and `add_states` block. Every change is checked here, whatever the page shows or hides.
    """

    def __init__(self, registry: Registry, additions: Additions, identity: Identity) -> None:
        self._registry, self.identity = registry, identity
        self._index, self._additions = registry.index, additions
        self._linked: set[str] = set()

    @property
    def read_only(self) -> bool:
        """Whether uploads and refits are refused."""
        return self._registry.settings.read_only

    @property
    def cache_limit(self) -> float | None:
        """The gigabytes that fits may take on disk; None if they do not outlast the server."""
        return self._registry.settings.cache_limit if self._registry.disk.lasting else None

    @property
    def is_local(self) -> bool:
        """Whether only this computer can reach the server."""
        return self._registry.settings.local

    @property
    def fia_room(self) -> float | None:
        """On localhost, the bytes that FIA's own tables may take if uploaded, whatever their size."""
        return self._registry.disk.room() if self.is_local else None

    def resolve(self, dataset: str = "", fit_id: str = "", model: str = "") -> Lookup:
        """What a link means, and how far that fit has come. Nonsense means the default."""
        registry = self._registry
        linked = registry.find(fit_id)
        record = linked or self._default(dataset)
        if model in MODELS and self.can_switch(record.id, model):
            record = registry.find(record.under(model).id) or record
        self._linked.add(record.family)
        found = registry.select(record)
        if found.error and record.family == REAL and self._is_offline():
            found = registry.select(registry.index.datasets[SIMULATED].record(record.model))
        lacks_canopy = found.record.provenance.states and found.study and not found.study.covariate_names
        notices = [
            _UNKNOWN * bool(split_id(fit_id) and not linked),
            _FALLBACK * (found.record.family == SIMULATED and self._is_offline()),
            _EARLIER.format(found.record.version) * found.record.is_superseded,
            _NO_CANOPY * bool(lacks_canopy),
            found.notice,
        ]
        return replace(found, notice=" ".join(filter(None, notices)))

    def datasets(self) -> list[str]:
        """The names of the data sets that have a fit for this visitor."""
        return list(dict.fromkeys(record.dataset for record in self.fits()))

    def fits(self, dataset: str | None = None) -> list[FitRecord]:
        """The server's fits, then the visitor's from the newest; of one data set, or of all."""
        private = [e for e in self._index.private() if self.owns(e) or e.family in self._linked]
        records = [*self._index.public(), *sorted(private, key=lambda record: -record.created)]
        return [record for record in records if dataset in (None, record.dataset)]

    def can_switch(self, fit_id: str, model: str) -> bool:
        """Whether this fit exists under a model, or may be made."""
        record = self._registry.find(fit_id)
        other = record and self._registry.find(record.under(model).id)
        return bool(other and (self._registry.can_make(other) or self.is_made(other)))

    def is_made(self, record: FitRecord) -> bool:
        """Whether a fit's draws exist."""
        return self._index.is_made(record)

    def owns(self, record: FitRecord) -> bool:
        """Whether this visitor made a fit."""
        return record.owner == self.identity.owner

    def jobs(self) -> list[Lookup]:
        """The visitor's fits that run, wait or have failed."""
        registry, jobs = self._registry, []
        for record in filter(self.owns, registry.unfinished()):
            if progress := registry.queue.progress(record.id):
                jobs.append(Lookup(record, progress[0], status=progress[1]))
            elif (error := registry.failure(record.id)) and record.id not in registry.disk.records():
                jobs.append(Lookup(record, error=error))
        return jobs

    def refit(
        self,
        study: Study,
        *,
        model: str,
        varying: Sequence[str],
        name: str = "",
        target: Target | None = None,
    ) -> FitRecord:
        """Queue a fit, or take it from the cache. This reads files, so call it off the event loop."""
        self.require_writable()
        name, varying, target = checked_name(name), tuple(varying), target or Target()
        study = self._index.public_twin(study)
        record = FitRecord.of(
            study,
            varying,
            family=secrets.token_hex(12),
            model=model,
            target=target,
            name=name or self._unused(in_words(study, varying, target)[: LONGEST_NAME - 5]),
            owner=self.identity.owner,
            kept=bool(name),
        )
        for twin in filter(self.owns, [*self._index.private(), *self._registry.queue.waiting(FitRecord)]):
            if twin.key == record.key and name in ("", twin.name):
                record = twin
        self._require_unused(record.name, record.family)
        self._registry.make(record, study)
        return record

    def rename(self, fit_id: str, name: str) -> None:
        """Name one of the visitor's finished fits, under every model. That also keeps it."""
        record = self._own(fit_id, self._index.private())
        if not (name := checked_name(name)):
            raise InputError("A fit needs a name.")
        self._require_unused(name, record.family)
        for relative in self._index.private():
            if relative.family == record.family:
                self._index.change(replace(relative, name=name, kept=True))

    def remove(self, fit_id: str) -> None:
        """Delete one of the visitor's finished fits."""
        self._registry.remove(self._own(fit_id, self._index.private()))

    def cancel(self, fit_id: str) -> None:
        """Stop one of the visitor's fits, or dismiss its failure."""
        self._registry.cancel(self._own(fit_id, self._registry.unfinished()))

    def added(self) -> list[FitRecord]:
        """The standard fits of the states from FIA DataMart that this server has."""
        return [each.standard for each in self._index.datasets.values() if each.standard.provenance.states]

    def add_states(self, states: Sequence[str], pool: str, target: Target, *, refresh: bool = False) -> None:
        """Download, import and fit states for everyone. Another target makes a fit of the visitor's own."""
        self.require_writable()

        def then(study: Study) -> FitRecord:
            return self.refit(study, model=DEFAULT_MODEL, varying=study.covariate_names, target=target)

        asked = Provenance(tuple(sorted(states)), pool, adder=self.identity.owner)
        if dataset := self._index.datasets.get(asked.family):
            asked = replace(asked, adder=dataset.standard.provenance.adder or asked.adder)
        self._additions.start(
            Addition(self.identity.owner, asked, refresh, target, None if target == Target() else then)
        )

    def addition(self) -> tuple[Addition, Status | None] | None:
        """The visitor's request for states, with its status while it is in the queue."""
        addition = self._additions.of(self.identity.owner)
        progress = self._registry.queue.progress(addition.id) if addition else None
        return (addition, progress[1] if progress else None) if addition else None

    def dismiss_addition(self) -> None:
        """Cancel that request, or forget its outcome."""
        addition = self._additions.of(self.identity.owner)
        self._additions.dismiss(self.identity.owner)
        for job in self.jobs():
            if addition and job.record.id == addition.fit_id:
                self._registry.cancel(job.record)

    def may_remove(self, record: FitRecord) -> bool:
        """Added states may be removed by whoever added them, and by anyone on localhost."""
        allowed = self.is_local or record.provenance.adder == self.identity.owner
        return record.kept and allowed and not self.read_only

    def remove_states(self, fit_id: str) -> None:
        """Take added states off the menu, and delete their tables. Visitors' refits of them stay."""
        self.require_writable()
        record = next((record for record in self.added() if record.id == fit_id), None)
        if record is None or not self.may_remove(record):
            raise InputError("Those states are not yours to remove, or are gone already.")
        self._registry.remove(record)

    def require_writable(self) -> None:
        """Refuse on a read-only server."""
        if self.read_only:
            raise InputError("This server is read-only: it takes no uploads and makes no new fits.")

    def _own(self, fit_id: str, records: list[FitRecord]) -> FitRecord:
        self.require_writable()
        for record in records:
            if record.id == fit_id and self.owns(record):
                return record
        raise InputError("That fit is not yours to change, or has changed in the meantime.")

    def _default(self, dataset: str) -> FitRecord:
        """A data set's first fit: a served file, else its own under the default model."""
        offered, opening = self.datasets(), self._index.opening
        if dataset not in offered and opening and opening.standard.dataset in offered:
            if opening.standard.provenance.states and opening.standard.family in self._index.datasets:
                return self._index.datasets[opening.standard.family].record(DEFAULT_MODEL)
            dataset = opening.standard.dataset
        record = self.fits(dataset if dataset in offered else None)[0]
        built_in = self._index.datasets.get(record.family)
        return built_in.record(DEFAULT_MODEL) if built_in else record

    def _is_offline(self) -> bool:
        datasets = self._index.datasets
        return REAL in datasets and SIMULATED in datasets and bool(datasets[REAL].problem)

    def _names(self) -> dict[str, str]:
        """The names in the visitor's list, by family."""
        waiting = filter(self.owns, self._registry.queue.waiting(FitRecord))
        return {record.family: record.name for record in [*self.fits(), *waiting]}

    def _require_unused(self, name: str, family: str) -> None:
        names = self._names()
        if name != names.get(family) and name in names.values():
            raise InputError(f"There is already a fit called “{name}”. Choose another name.")

    def _unused(self, name: str) -> str:
        taken = set(self._names().values())
        numbered = (f"{name} {number}" for number in range(2, len(taken) + 3))
        return next(candidate for candidate in (name, *numbered) if candidate not in taken)
