"""What the form's choices would fit, or why they cannot. This reads files, so it runs in the background."""

import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from countycarbon import InputError, Study
from countycarbon.study.library.catalog import COVARIATES
from countycarbon_dashboard.pages.refit.form.inputs import Inputs

_log = logging.getLogger("countycarbon.server")


class Request(NamedTuple):
    """The inputs, and the covariates that the visitor has ticked or unticked."""

    inputs: Inputs
    ticks: Mapping[str, bool]


@dataclass(frozen=True)
class Offers:
    """What there is to choose from in some files.

    Attributes:
        covariates: whether each is used unless the visitor says otherwise.
        library: those that are, or would be, taken from the library.
        uploaded: those that come from uploaded tables.
        states: their names by code.
    """

    source: Inputs | None = None
    covariates: Mapping[str, bool] = field(default_factory=dict)
    states: Mapping[str, str] = field(default_factory=dict)
    years: tuple[int, int] | None = None
    library: frozenset[str] = frozenset()
    uploaded: frozenset[str] = frozenset()

    def used(self, ticks: Mapping[str, bool]) -> tuple[str, ...]:
        """The covariates that are ticked."""
        return tuple(name for name, default in self.covariates.items() if ticks.get(name, default))


@dataclass(frozen=True)
class Preview:
    """The answer to a request: a `study` or an `error`.

    Attributes:
        ranges: the least, mean and greatest value of carbon and of each covariate.
    """

    request: Request
    offers: Offers
    study: Study | None = None
    error: str = ""
    notes: tuple[str, ...] = ()
    ranges: tuple[tuple[str, float, float, float], ...] = ()


def read(request: Request, offers: Offers) -> Preview:
    """Load the study. `offers` are those of the last preview, which hold while the files are the same."""
    inputs, ticks = request
    found: Study | str | None = None
    if offers.source != inputs.whole():
        found = _attempt(inputs.whole(), None)
        offers = _offers(inputs.whole(), found)
    summed = tuple(name for name in inputs.running_total if name in offers.uploaded & {*offers.used(ticks)})
    inputs = replace(inputs, running_total=summed)
    untouched = not ticks.keys() & offers.covariates.keys()
    if found is None or not untouched or inputs != inputs.whole():
        found = _attempt(inputs, None if untouched else offers.used(ticks), offers.years)
    if isinstance(found, str):
        return Preview(request, offers, error=found)
    if untouched:
        offers = replace(
            offers, covariates={**offers.covariates, **dict.fromkeys(found.covariate_names, True)}
        )
    columns = [("Carbon in plots (Mg/ha)", found.plots["carbon"]), *found.covariates.iloc[:, 2:].items()]
    ranges = tuple((str(name), values.min(), values.mean(), values.max()) for name, values in columns)
    return Preview(request, offers, found, notes=tuple(map(inputs.reworded, found.notes)), ranges=ranges)


def _attempt(inputs: Inputs, use: tuple[str, ...] | None, span: tuple[int, int] | None = None) -> Study | str:
    try:
        return inputs.load(use, span)
    except InputError as error:
        return str(error)
    except Exception:
        _log.exception("Could not read a visitor's files")
        return "These files could not be read; see the server’s log."


def _offers(inputs: Inputs, found: Study | str) -> Offers:
    base = inputs.start
    covariates = dict.fromkeys(base.covariate_names if base else (), True)
    if isinstance(found, Study):
        covariates = dict.fromkeys(found.covariate_names, True)
    elif inputs.covariates and isinstance(found := _attempt(inputs, ()), Study):
        # One bad column must not hide the others: offer all that a study without any has left out.
        covariates = dict.fromkeys(covariates, True) | {
            name: name in covariates for name in _left_out(found, inputs)
        }
    study = found if isinstance(found, Study) else base
    if study is None:
        return Offers(inputs)
    inherited = base.covariate_names if base else ()
    uploaded = frozenset(name for name in covariates if name not in inherited)
    library = {name for name in inherited if _is_from_library(study, name)}
    if study.shapes is None:
        library |= COVARIATES.keys() - covariates.keys()
        covariates |= {name: False for name in COVARIATES if name not in covariates}
    places = study.outlines()
    states = sorted(set(zip(places["state_name"], places["state"], strict=True)))
    names = {code: name or code for name, code in states if code}
    return Offers(inputs, covariates, names, (study.years[0], study.years[-1]), frozenset(library), uploaded)


def _is_from_library(study: Study, name: str) -> bool:
    """A data set or a table may have values of its own under one of the library's names."""
    entry = COVARIATES.get(name)
    credited = entry and any(entry.source in note for note in study.notes)
    return bool(entry and credited and entry.interpolated == (name in study.interpolated))


def _left_out(study: Study, inputs: Inputs) -> list[str]:
    """The columns that the notes call ignored. A name that they have cut short gets an error if ticked."""
    files = "|".join(re.escape(path.name) for path in inputs.covariates)
    form = rf"(?:{files})(?: \(sheet .*\))?: ignored columns (.*?)(?: and [\d,]+ more)?\."
    lists = [found[1] for note in study.notes if (found := re.fullmatch(form, note))]
    return [name for names in lists for name in names.split(", ")]
