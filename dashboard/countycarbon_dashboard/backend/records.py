"""What the registry knows of a fit without opening it."""

import hashlib
import json
import re
import time
from dataclasses import dataclass, field, replace
from typing import Any, Self
from weakref import WeakKeyDictionary

from countycarbon import InputError, Study, __version__
from countycarbon.models import MODELS
from countycarbon_dashboard import wording
from countycarbon_dashboard.backend.settings import LONGEST_NAME

_fingerprints: WeakKeyDictionary[Study, str] = WeakKeyDictionary()


@dataclass(frozen=True, kw_only=True)
class FitRecord:
    """A fit that exists, or can be made.

    Attributes:
        family: shared by the fits that differ in the model alone. A visitor's is random, so that
            only those who were given the link can open it.
        dataset: the name of the study.
        fingerprint: a hash of the study and its notes, which quote uploaded files and so must not reach
            another visitor by way of shared draws. Empty while a built-in data set has not been read.
        about: the years, areas and covariates in words.
        owner: who made it, as a hash; empty for the fits that everyone sees.
        kept: whether a visitor named it, so that it is never removed to make room.
    """

    family: str
    model: str
    name: str
    dataset: str
    fingerprint: str = ""
    varying: tuple[str, ...] = ()
    version: str = __version__
    about: str = ""
    simulated: bool = False
    owner: str = ""
    kept: bool = False
    created: float = field(default_factory=time.time)

    @classmethod
    def of(cls, study: Study, varying: tuple[str, ...], **fields: Any) -> Self:
        """The record for a fit of `study`."""
        areas = f"{len(study.counties):,} {wording.areas(study)}"
        years = "–".join(map(str, dict.fromkeys((study.years[0], study.years[-1]))))
        return cls(
            dataset=study.name,
            fingerprint=digest([fingerprint(study), study.notes]),
            varying=varying,
            about=f"{len(study.plots):,} plots, {areas}, {years}; {covariates_in_words(study, varying)}",
            simulated=bool(study.simulated),
            **fields,
        )

    @property
    def id(self) -> str:
        """What links call it."""
        return f"{self.family}-{self.model}"

    @property
    def label(self) -> str:
        """Its name and its model."""
        return f"{self.name} ({MODELS[self.model].title.lower()})"

    @property
    def key(self) -> str:
        """The same for all records with the same draws."""
        return digest([self.fingerprint, self.model, sorted(self.varying), self.version])

    def under(self, model: str) -> Self:
        """The same inputs under another model."""
        return replace(self, model=model, version=__version__, created=time.time())


def fingerprint(study: Study) -> str:
    """The study's hash, worked out once."""
    return _fingerprints.get(study) or _fingerprints.setdefault(study, study.fingerprint())


def digest(values: object) -> str:
    """A short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:32]


def split_id(fit_id: str) -> tuple[str, str] | None:
    """The family and model in an id; None if the text is no id."""
    parts = re.fullmatch(rf"([a-z0-9-]{{1,40}})-({'|'.join(MODELS)})", fit_id)
    return (parts[1], parts[2]) if parts else None


def covariates_in_words(study: Study, varying: tuple[str, ...]) -> str:
    """Such as "tcc (varying), elevation"."""
    names = [name + " (varying)" * (name in varying) for name in study.covariate_names]
    return ", ".join(names) or "no covariates"


def checked_name(text: str) -> str:
    """A visitor's name for a fit, on one line."""
    name = "".join(filter(str.isprintable, " ".join(text.split())))
    if len(name) > LONGEST_NAME:
        raise InputError(f"That name has {len(name):,} characters. Use at most {LONGEST_NAME}.")
    return name
