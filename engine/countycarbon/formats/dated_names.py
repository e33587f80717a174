"""Names that hold a year or a date, as the columns of a wide table do: tcc_2008, 200801_ppt, a_2008_mean."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from countycarbon.formats import column_names, limits
from countycarbon.formats.column_names import key

_STAMP = re.compile(
    r"(?<!\d)(?P<year>\d{4})"
    r"(?:(?P<gap>[-_./]?)(?P<month>0[1-9]|1[0-2])(?:(?P=gap)(?P<day>[0-3]\d))?|(?P<slip>\d))?(?!\d)"
)
_YEAR_ALONE = ("", "x", "y", "yr", "year")
_Pattern = tuple[str, str, int]
"""What the names of one variable share: the stem, its part before the date, and how fine the date is."""


class Dated(NamedTuple):
    """A name taken apart.

    Attributes:
        stem: the name without its date; "" if nothing else is in it.
        year: as written, so perhaps mistyped.
        within: the month, or the month and day, as in "0115"; "" for a whole year.
    """

    stem: str
    year: int
    within: str


def dated_names(names: Iterable[str], *, alone: Iterable[str] = ()) -> dict[str, Dated]:
    """The names that differ from another only in their date, or whose stem may stand `alone`."""
    readings = {name: list(_readings(name)) for name in names if not column_names.is_acs_variable(name)}
    dates: dict[_Pattern, set[tuple[int, str]]] = defaultdict(set)
    for options in readings.values():
        for pattern, dated in options:
            if limits.FIRST_YEAR <= dated.year <= limits.LAST_YEAR:
                dates[pattern].add(dated[1:])
    single, found = {key(stem) for stem in alone}, {}
    for name, options in readings.items():
        if options:
            pattern, dated = max(options, key=lambda option: len(dates[option[0]]))
            enough = len(dates[pattern]) >= (1 if key(dated.stem) in single else 2)
            if enough and not ("-" in name and _are_periods(dates[pattern])):
                found[name] = dated
    # The first spelling of a stem stands for all.
    stems: dict[str, str] = {}
    return {
        name: dated._replace(stem=stems.setdefault(dated.stem.casefold(), dated.stem))
        for name, dated in found.items()
    }


def _are_periods(dates: set[tuple[int, str]]) -> bool:
    """Whether dates such as 2007-11 and 2008-12 are spans of equally many years, and no months."""
    lengths = {int(within) - year % 100 if len(within) == 2 else 0 for year, within in dates}
    return len(lengths) == 1 and 1 <= min(lengths) <= 5


def _readings(name: str) -> Iterator[tuple[_Pattern, Dated]]:
    """Each way to take a date out of a name, with what is left before and after it."""
    stamps = list(_STAMP.finditer(name))
    for stamp in reversed(stamps):
        # A year may be there twice, as its first and last day, or by chance in a version's number.
        again = [
            other for other in stamps if other["year"] == stamp["year"] and other.start() > stamp.start()
        ]
        for last in (*again[-1:], stamp):
            before, after = name[: stamp.start()].rstrip(" _.(-"), name[last.end() :].lstrip(" _.)-")
            if key(before) in ("", "x") and key(after):
                before = ""  # R puts an X before a leading digit.
            stem = "_".join(filter(None, (before, after)))
            stem = "tcc" if key(stem) in column_names.TCC else "" if key(stem) in _YEAR_ALONE else stem
            whole = last is not stamp and (stamp["month"], last["month"]) == ("01", "12")
            within = "" if whole else (stamp["month"] or "") + (stamp["day"] or "")
            pattern = stem.casefold(), before.casefold() if after else "", len(within)
            yield pattern, Dated(stem, int(stamp["year"] + (stamp["slip"] or "")), within)
