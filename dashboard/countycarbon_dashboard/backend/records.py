"""What the registry knows of a fit without opening it."""

import hashlib
import json
import re
import time
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property
from typing import Any, Self
from weakref import WeakKeyDictionary

from countycarbon import InputError, Study, __version__
from countycarbon.models import MODELS
from countycarbon.responses import Quantity
from countycarbon_dashboard import wording
from countycarbon_dashboard.backend.settings import DEFAULT_MODEL, FIA, LONGEST_NAME

FIRST_RELEASE = "1.0.0"
STANDARD = "Standard fit"
_fingerprints: WeakKeyDictionary[Study, str] = WeakKeyDictionary()


@dataclass(frozen=True)
class Target:
    """What a fit estimates, and what it is scaled to.

    Attributes:
        totals_name, totals: the name and the content, in Base64, of a small file of official totals.
            A served fit that was scaled has only a name.
    """

    response: str = "carbon"
    totals_name: str = ""
    totals: str = field(default="", repr=False)

    def quantity(self, study: Study) -> Quantity:
        """The words and units of its fit of a study."""
        return Quantity(self.response, study.pool)

    def provisional_title(self, study: Study) -> str:
        """What to call a map of the first draws."""
        return f"Provisional {self.quantity(study).noun}{' before scaling' * bool(self.totals)}"


@dataclass(frozen=True)
class Provenance:
    """What was imported from FIA DataMart; no `states` for any other data.

    Attributes:
        states: their postal codes, sorted.
        notes: the study's, with the day of the download and the import's report.
        adder: who added them, as a hash; empty for the operator.
    """

    states: tuple[str, ...] = ()
    pool: str = "live"
    notes: tuple[str, ...] = ()
    adder: str = ""

    @property
    def family(self) -> str:
        """Such as "fia-nd-sd" or "fia-ri-soil", the same on every server."""
        parts = [*self.states, *self.pool.split("+") * (self.pool != "live")]
        name = "-".join([FIA, *parts]).lower()
        return name if len(name) <= 40 else f"{FIA}-{digest(name)[:16]}"


@dataclass(frozen=True, kw_only=True)
class FitRecord:
    """A fit that exists, or can be made.

    Attributes:
        family: shared by the fits that differ in the model alone. A visitor's is random, so that
            only those who were given the link can open it.
        dataset: the name of the study.
        fingerprint: a hash of the study and its notes, which quote uploaded files and so must not reach
            another visitor by way of shared draws. Empty while a built-in data set has not been read.
        version: of County Carbon, since a release may change a model.
        about: the years, areas and covariates in words.
        owner: who made it, as a hash; empty for the fits that everyone sees.
        kept: whether a visitor named it or added its states, so that it is never removed to make room.
    """

    family: str
    model: str
    name: str
    dataset: str
    fingerprint: str = ""
    varying: tuple[str, ...] = ()
    target: Target = Target()
    provenance: Provenance = Provenance()
    version: str = field(default_factory=lambda: __version__)
    about: str = ""
    simulated: bool = False
    owner: str = ""
    kept: bool = False
    created: float = field(default_factory=time.time)

    @classmethod
    def of(cls, study: Study, varying: tuple[str, ...], target: Target | None = None, **fields: Any) -> Self:
        """The record for a fit of `study`."""
        areas = f"{len(study.counties):,} {wording.areas(study)}"
        years = "–".join(map(str, dict.fromkeys((study.years[0], study.years[-1]))))
        target = target or Target()
        return cls(
            target=target,
            dataset=study.name,
            fingerprint=digest([fingerprint(study), study.notes]),
            varying=varying,
            about=f"{len(study.plots):,} plots, {areas}, {years}; {in_words(study, varying, target)}",
            simulated=bool(study.simulated),
            **fields,
        )

    @classmethod
    def standard(cls, family: str, study: Study, provenance: Provenance) -> Self:
        """The record of a data set's own fit."""
        name = STANDARD if study.pool == "live" else Quantity(pool=study.pool).substance.capitalize()
        provenance = replace(provenance, notes=study.notes) if provenance.states else provenance
        varying = study.covariate_names
        return cls.of(study, varying, family=family, model=DEFAULT_MODEL, name=name, provenance=provenance)

    @property
    def id(self) -> str:
        """What links call it."""
        return f"{self.family}-{self.model}"

    @property
    def label(self) -> str:
        """Its name and its model."""
        return f"{self.name} ({self.model_title[0].lower()}{self.model_title[1:]})"

    @property
    def model_title(self) -> str:
        """With the release, if the model has changed since."""
        return MODELS[self.model].title + f" of {self.version}" * self.is_superseded

    @property
    def is_superseded(self) -> bool:
        """Whether it was made with the first calibrated model, which knew nothing of revisits."""
        return self.model == "calibrated" and self.version == FIRST_RELEASE != __version__

    @cached_property
    def key(self) -> str:
        """The same for all records with the same draws."""
        # The default target adds nothing, so that the files of release 1.0.0 keep their names.
        target = () if self.target == Target() else astuple(self.target)
        return digest([self.fingerprint, self.model, sorted(self.varying), self.version, *target])

    def under(self, model: str) -> Self:
        """The same inputs under another model."""
        kept = self.kept and bool(self.owner)
        return replace(self, model=model, version=__version__, kept=kept, created=time.time())


def fingerprint(study: Study) -> str:
    """The study's hash, worked out once."""
    return _fingerprints.get(study) or _fingerprints.setdefault(study, study.fingerprint())


def saved_size(record: FitRecord, study: Study) -> int:
    """About how many bytes a fit's 1,000 draws take."""
    return 4 * 1000 * len(study.counties) * (len(study.years) + len(record.varying))


def digest(values: object) -> str:
    """A short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:32]


def split_id(fit_id: str) -> tuple[str, str] | None:
    """The family and model in an id; None if the text is no id."""
    parts = re.fullmatch(rf"([a-z0-9-]{{1,40}})-({'|'.join(MODELS)})", fit_id)
    return (parts[1], parts[2]) if parts else None


def in_words(study: Study, varying: tuple[str, ...], target: Target) -> str:
    """Such as "tcc (varying), elevation" or "soil carbon density, scaled: no covariates"."""
    names = [name + " (varying)" * (name in varying) for name in study.covariate_names]
    quantity, covariates = target.quantity(study), ", ".join(names) or "no covariates"
    if quantity == Quantity() and not target.totals_name:
        return covariates
    return f"{quantity.noun}{', scaled' * bool(target.totals_name)}: {covariates}"


def checked_name(text: str) -> str:
    """A visitor's name for a fit, on one line."""
    name = "".join(filter(str.isprintable, " ".join(text.split())))
    if len(name) > LONGEST_NAME:
        raise InputError(f"That name has {len(name):,} characters. Use at most {LONGEST_NAME}.")
    return name
