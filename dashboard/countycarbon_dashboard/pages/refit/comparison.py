"""The fit on show against another: the paper's WAIC table, a verdict, and a map of the change."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from countycarbon import Fit, InputError, compare
from countycarbon_dashboard.components.card import BACKGROUND, Card
from countycarbon_dashboard.pages.refit.map_slot import MapSlot
from countycarbon_dashboard.session.store import Store


class _Question(NamedTuple):
    fits: tuple[Fit, Fit]
    names: tuple[str, str]
    units: str


@dataclass(frozen=True)
class _Answer:
    """The rows of `compare`, or why there are none.

    Attributes:
        change: by county (rows) and year (columns).
        effects: a sentence for each covariate of the first fit, and whether the second fit lacks it.
    """

    question: _Question
    rows: list[dict[str, Any]]
    refusal: str
    change: pd.DataFrame
    effects: list[tuple[str, bool]]


class Comparison(Card):
    """Fits of different plots or likelihoods get no WAIC, and those of different quantities no map."""

    template = "pages/refit/comparison.html"

    def __init__(self, store: Store, changed: Callable[[], None]) -> None:
        self._map = MapSlot()
        self._asked: _Question | None = None
        self._answer: Future[_Answer] | None = None
        self._painted: tuple[_Question, int | None] | None = None
        self._pending: Future[_Answer] | None = None
        super().__init__(store, changed, {"map": self._map.holder})

    @property
    def has_news(self) -> bool:
        """Whether an answer has come that is not on show yet."""
        return bool(self._pending and self._pending.done())

    def update(self) -> bool:
        store = self.store
        other = self.backend.resolve(fit_id=store.against) if store.against else None
        if other is None or other.record.id != store.against or store.against == store.fit_id:
            other = None
        shown = self.backend.resolve(fit_id=store.fit_id)
        question = None
        if other and other.fit and shown.fit:
            names = f"“{shown.record.label}”", f"“{other.record.label}”"
            distinct = (names[0], f"the other {names[1]}") if names[0] == names[1] else names
            question = _Question((shown.fit, other.fit), distinct, store.units)
        if question != self._asked:
            self._asked, self._answer = question, question and BACKGROUND.submit(_work_out, question)
        answer = self._answer.result() if self._answer and self._answer.done() else None
        year = self._paint(answer)
        self._pending = None if answer else self._answer
        self.render(shown=shown, other=other, answer=answer, year=year)
        return bool(other and (other.status or shown.status or (question and not answer)))

    def choose(self, name: str, text: str) -> None:
        if name == "close":
            self.store.against = ""
        elif name == "year":
            self.store.choose(name, text)

    def _paint(self, answer: _Answer | None) -> int | None:
        """Map the change in the visitor's year, or else in the last that both fits have."""
        if answer is None or answer.change.empty:
            self._map.clear()
            self._painted = None
            return None
        year = self.store.year if self.store.year in answer.change else int(answer.change.columns[-1])
        if self._painted != (answer.question, year):
            self._painted = answer.question, year
            self._map.of(answer.question.fits[0].study).show(
                answer.change[year],
                title=f"Change in the estimate for {year}",
                unit=answer.question.fits[0].quantity.change_unit(answer.question.units),
                diverging=True,
            )
        return year


def _work_out(question: _Question) -> _Answer:
    try:
        rows, refusal = compare(dict(zip(question.names, question.fits, strict=True))).to_dict("records"), ""
    except InputError as error:
        rows, refusal = [], str(error)
    first, second = question.fits
    table = first.covariate_effects(units=question.units)
    is_new = ~table["covariate"].isin(second.study.covariate_names)
    effects = list(zip(table["sentence"], is_new, strict=True))
    if first.quantity.noun != second.quantity.noun:
        return _Answer(question, rows, refusal, pd.DataFrame(), effects)
    new, old = (
        fit.estimates(units=question.units).pivot(index="fips", columns="year", values="mean")
        for fit in question.fits
    )
    new, old = new.align(old, join="inner")
    # Own areas with the same ids need not be the same places.
    same_map = _outlines(first, new.index) == _outlines(second, new.index)
    return _Answer(question, rows, refusal, new - old if same_map else pd.DataFrame(), effects)


def _outlines(fit: Fit, ids: pd.Index) -> list[bytes] | None:
    study = fit.study
    if study.shapes is None:
        return None
    shapes = dict(zip(study.counties["fips"], study.shapes, strict=True))
    return [shapes[fips] for fips in ids]
