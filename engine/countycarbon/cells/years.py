"""Years as people write them: 2014, 2014.0, or a date."""

import re
from collections.abc import Iterable
from numbers import Real

import numpy as np

from countycarbon.errors import InputError
from countycarbon.formats import limits
from countycarbon.formats.table import Table
from countycarbon.messages.wording import span

_RANGE = f"a year from {limits.FIRST_YEAR} to {limits.LAST_YEAR}"
# A time of day, or the feature that Earth Engine adds to an image's date.
_TIME = re.compile(r"[T\s,]+\d{1,2}:\d\d.*|_[0-9a-f]{20}$")
_MILLISECONDS = re.compile(r"-?(\d{11,13}(\.0*)?|\d\.\d{1,12}[eE]\+?1[0-2])")
_MONTH = re.compile(r"\d{4}[-/_]\d\d?|\d{6}|([^\W\d]+|\d\d?)[-/\s]+\d{4}")
_SERIAL = re.compile(r"(\d{5})([.,]\d+)?")
_SERIAL_1970, _DAY_MILLISECONDS = 25_569, 86_400_000
_PART = r"(?:\d{1,2}(?:st|nd|rd|th)?|[^\W\d]{3,10})"
_GAP = r"[-/.,_\s]+"
_FORMS = [
    re.compile(form)
    for form in (
        r"(\d[,.' \u00a0\u202f]?\d{3})(?:[.,]0*)?",
        r"(\d{4})(?:0[1-9]|1[0-2])(?:[0-3]\d)?",
        r"(\d{4})[-/_](?:0?[1-9]|1[0-2])",
        rf"(\d{{4}})(?:{_GAP}{_PART}){{2}}\.?",
        rf"(?:{_PART}{_GAP}){{2,3}}(\d{{4}})",
        r"(?:[^\W\d]{3,10}[-.\s]+|(?:0?[1-9]|1[0-2])[-/])(\d{4})",
    )
]


def years(table: Table, name: str) -> np.ndarray:
    """A column as whole years."""
    codes, texts = table.distinct(name)
    values = np.array(_serial_years(table, name, texts) or [_year(text) for text in texts], np.int64)[codes]
    table.refuse(
        values == 0, name, f"is not {_RANGE}, or a date with such a year in four digits. Correct it."
    )
    return values


def is_year(value: float) -> bool:
    """Whether a number is a whole year within the limits."""
    return limits.FIRST_YEAR <= value <= limits.LAST_YEAR and value == int(value)


def is_date(text: str) -> bool:
    """Whether a cell is a year or a date."""
    return _year(text) > 0


def is_month(text: str) -> bool:
    """Whether a cell names a month of a year, and no day."""
    return is_date(text) and _MONTH.fullmatch(text) is not None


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


def _serial_years(table: Table, name: str, texts: list[str]) -> list[int]:
    """The years, if the whole column counts days as Excel does. Before 1970 a count looks like a slip."""
    days = [int(match[1]) - _SERIAL_1970 if (match := _SERIAL.fullmatch(text)) else -1 for text in texts]
    found = [_since_1970(day * _DAY_MILLISECONDS) if day >= 0 else 0 for day in days]
    if not found or not all(found):
        return []
    table.reading.notes.warn(
        f"{table.label}: read column {name} as Excel's serial dates, {span(min(found), max(found))}. If "
        "those are not the years, save it as dates."
    )
    return found


def _since_1970(milliseconds: float) -> int:
    year = int(np.datetime64(int(milliseconds), "ms").astype("datetime64[Y]").astype(int)) + 1970
    return year if is_year(year) else 0


def _year(text: str) -> int:
    """The year in a cell, or 0."""
    text = _TIME.sub("", text[:60])
    if _MILLISECONDS.fullmatch(text):
        # Twelve digits that start like a year are a date with its hour and minute.
        return _year(text[:8]) if re.fullmatch(r"(19|20)\d{10}", text) else _since_1970(float(text))
    match = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    year = int(re.sub(r"\D", "", match[1])) if match else 0
    return year if is_year(year) else 0
