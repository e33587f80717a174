"""The part of a year that a raster shows: dates in names, and how much of a year some steps make up."""

import calendar
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from countycarbon.messages.wording import counted

WHOLE_YEAR_DAYS = 350

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_MONTH_NAME = "|".join(dict.fromkeys([*_MONTHS, *(month[:3] for month in _MONTHS)]))
_YEAR, _MONTH, _DAY = r"(?P<year>(?:19|20)\d\d)", "(?P<month>0[1-9]|1[0-2])", r"(?P<day>[0-3]\d)"
_DATES = [
    re.compile(rf"(?<!\d){pattern}(?!\d)", re.IGNORECASE)
    for pattern in (
        rf"(?<![a-z])(?:doy|a){_YEAR}(?P<ordinal>[0-3]\d\d)",
        rf"{_YEAR}{_MONTH}{_DAY}?",
        rf"{_YEAR}(?P<mark>[-_.]|[-_.]?m){_MONTH}(?:(?P=mark){_DAY}(?=t\d|[\W_]|$)|(?![a-z]))",
        rf"{_YEAR}[-_. ]?(?P<month>{_MONTH_NAME})(?![a-z])",
        rf"(?<![a-z])(?P<month>{_MONTH_NAME})[-_. ]?{_YEAR}",
        _YEAR,
    )
]
_VERSION = re.compile(r"(?<![a-z])v\d+(?:[-.]\d{1,2}(?!\d))?", re.IGNORECASE)
_UUID = re.compile(r"[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}", re.IGNORECASE)


@dataclass(frozen=True, order=True)
class Step:
    """A moment or stretch of a year."""

    year: int
    day: float
    """Days from the year's start."""
    days: float = 0
    """How long it lasts; 0 if that is not stated."""
    label: str = ""
    year_days: int = 365


def years_in(name: str) -> set[int]:
    """The years in a name, alone or in dates; not a version's, as in `tcc_2008_v2021-4`."""
    return {int(found["year"]) for found in _dates_in(name)}


def steps_in(name: str) -> tuple[Step, ...]:
    """The month, day or range of dates in a name that holds one year; nothing for the whole year."""
    steps = sorted({step for found in _dates_in(name) if (step := _step(found))})
    if len(steps) < 2:
        return tuple(steps)
    first, last = steps[0], steps[-1]
    days = last.day + max(last.days, 1) - first.day
    if days >= WHOLE_YEAR_DAYS:
        return ()
    return (Step(first.year, first.day, days, f"{first.label} to {last.label}", first.year_days),)


def _dates_in(name: str) -> list[dict[str, str]]:
    name = _UUID.sub(" ", name)
    return list(_matches(_VERSION.sub(" ", name))) or list(_matches(name))


def _matches(name: str) -> Iterator[dict[str, str]]:
    for pattern in _DATES:
        yield from (found.groupdict("") for found in pattern.finditer(name))
        name = pattern.sub("/", name)


def _step(found: dict[str, str]) -> Step | None:
    year, month, day = int(found["year"]), found.get("month", "").lower(), found.get("day")
    new_year, year_days = date(year, 1, 1), 365 + calendar.isleap(year)
    if ordinal := found.get("ordinal"):
        elapsed = int(ordinal) - 1
    elif month:
        number = int(month) if month.isdigit() else [name[:3] for name in _MONTHS].index(month[:3]) + 1
        elapsed = (date(year, number, 1) - new_year).days
        if not day:
            return Step(year, elapsed, calendar.monthrange(year, number)[1], f"{year}-{number:02}", year_days)
        elapsed += int(day) - 1
    else:
        return None
    return Step(year, elapsed, 0, str(new_year + timedelta(elapsed)), year_days)


def overlap(some: Collection[Step], others: Collection[Step]) -> bool:
    """Whether two runs of steps in one year share any time. No steps stand for the whole year."""
    if not some or not others:
        return True
    earlier, later = sorted((some, others), key=min)
    last = max(earlier)
    return min(later).day <= last.day + max(last.days - 0.01, 0)


def step_days(steps: Collection[Step]) -> float:
    """How long a step lasts: as stated, or else by the gaps between steps. 0 if neither tells."""
    if steps and all(step.days for step in steps):
        return float(np.median([step.days for step in steps]))
    gaps = np.diff(np.unique([step.year * 366 + step.day for step in steps]))
    # A low quantile, because the gap between one summer's steps and the next is no step.
    gap = round(float(np.quantile(gaps, 0.25, method="lower")) * 1440) / 1440 if len(gaps) else 0
    return gap if gap < WHOLE_YEAR_DAYS else 0


def step_count(n: int, days: float) -> str:
    """As in "12 monthly steps"."""
    return counted(n, "monthly step" if _monthly(days) else "daily step" if days == 1 else "step")


def shortfall(steps: Collection[Step], days: float) -> str | None:
    """As in "11 of 12 months", if a year's steps of this length leave part of it out."""
    if _monthly(days):
        return f"{len(steps)} of 12 months" if len(steps) < 12 else None
    year_days, covered = min(steps).year_days, sum(step.days or days for step in steps)
    whole = year_days - covered <= min(0.75 * days, 10)
    return None if whole else f"{covered:.5g} of {year_days} days"


def _monthly(days: float) -> bool:
    return 27.5 <= days <= 31.5
