"""Years as people write them: 2014, 2014.0, or a date."""

import re
from collections.abc import Iterable
from numbers import Real

import numpy as np

from countycarbon.errors import InputError
from countycarbon.formats import limits
from countycarbon.formats.table import Table

_RANGE = f"a year from {limits.FIRST_YEAR} to {limits.LAST_YEAR}"
_TIME = re.compile(r"[T\s,]+\d{1,2}:\d\d.*")
_PART = r"(?:\d{1,2}(?:st|nd|rd|th)?|[^\W\d]{3,10})"
_GAP = r"[-/.,\s]+"
_FORMS = [
    re.compile(form)
    for form in (
        r"(\d[,.' \u00a0\u202f]?\d{3})(?:[.,]0*)?",
        r"(\d{4})(?:0[1-9]|1[0-2])[0-3]\d",
        r"(\d{4})[-/](?:0?[1-9]|1[0-2])",
        rf"(\d{{4}})(?:{_GAP}{_PART}){{2}}\.?",
        rf"(?:{_PART}{_GAP}){{2,3}}(\d{{4}})",
        r"(?:[^\W\d]{3,10}[-.\s]+|(?:0?[1-9]|1[0-2])[-/])(\d{4})",
    )
]


def years(table: Table, name: str) -> np.ndarray:
    """A column as whole years."""
    codes, texts = table.distinct(name)
    values = np.array([_year(text) for text in texts], np.int64)[codes]
    table.refuse(
        values == 0, name, f"is not {_RANGE}, or a date with such a year in four digits. Correct it."
    )
    return values


def is_year(value: float) -> bool:
    """Whether a number is a whole year within the limits."""
    return limits.FIRST_YEAR <= value <= limits.LAST_YEAR and value == int(value)


def year_range(given: object) -> tuple[int, int]:
    """The first and last year of the `years` argument."""
    if isinstance(given, Real):
        given = (given, given)
    values = list(given) if isinstance(given, Iterable) else []
    if len(values) < 1 or not all(isinstance(value, Real) for value in values):
        raise InputError(f"years must be the first and the last year, as in (2008, 2021), not {given!r}.")
    for value in values:
        if not is_year(value):
            raise InputError(f"{value} in --years is not {_RANGE}. Correct it.")
    first, last = int(values[0]), int(values[-1])
    if first > last or (len(values) > 2 and values != list(range(first, last + 1))):
        raise InputError("--years must give the first year and then the last, as in 2008-2021.")
    return first, last


def _year(text: str) -> int:
    """The year in a cell, or 0."""
    text = _TIME.sub("", text[:60])
    match = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    year = int(re.sub(r"\D", "", match[1])) if match else 0
    return year if is_year(year) else 0
