"""How a covariate table lays out its variables: in columns or in rows, by year or by finer dates."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from countycarbon.cells.numbers import is_numeric
from countycarbon.cells.years import is_date, is_year, years
from countycarbon.errors import InputError
from countycarbon.formats import column_names, limits
from countycarbon.formats.column_names import key
from countycarbon.formats.dated_names import Dated, dated_names
from countycarbon.formats.table import Table
from countycarbon.messages.wording import listing, option

Stamp = tuple[int, str] | None
"""The year and the part of it that a name states, if it does."""

_SHARED = 0.8


@dataclass(frozen=True, kw_only=True)
class Variable:
    """Where one variable's cells are.

    Attributes:
        table: the rows that hold it.
        position: each row's place in the place map; -1 for a row that is set aside.
        year: each row's year, in a long table that has them.
        date: where a year has several rows, a number for each row's date.
        columns: a wide table's column for each date; otherwise one column, under None.
    """

    name: str
    table: Table
    position: np.ndarray
    year: np.ndarray | None
    date: np.ndarray | None
    columns: dict[Stamp, str]

    def is_bare(self) -> bool:
        """Whether its columns are named by their years alone."""
        return any(not dated.stem for dated in dated_names(self.columns.values()).values())


def row_years(table: Table, position: np.ndarray, kept: np.ndarray) -> tuple[str | None, np.ndarray | None]:
    """The column of years, and those of the `kept` rows. Other times count only where places repeat."""
    column = table.find(column_names.YEAR)
    if column is None and _repeats(position):
        times = (name for wanted in column_names.DATE if (name := table.find([wanted])))
        column = next((name for name in times if _holds_dates(table.rows(kept), name)), None)
    if column is None:
        return None, None
    year = np.zeros(len(position), np.int64)
    year[kept] = years(table.rows(kept), column)
    return column, np.where(kept, year, year.max())


def _holds_dates(table: Table, name: str) -> bool:
    texts = table.distinct(name)[1]
    return len(texts) > 1 and is_date(texts[0])


def by_column(
    table: Table, position: np.ndarray, year: np.ndarray | None, names: Sequence[str]
) -> list[Variable]:
    """A variable for each of these columns, with tcc_2008, tcc_2009 and so on gathered as tcc."""
    return [
        Variable(name=name, table=table, position=position, year=year, date=None, columns=columns)
        for name, columns in _gathered(table, names, dated=year is None).items()
    ]


def by_row(measures: Sequence[Variable], watched: np.ndarray) -> list[Variable] | None:
    """The variables, if each row holds one attribute or one of a year's dates; else None."""
    table, position, year = measures[0].table, measures[0].position, measures[0].year
    cell = _cells(position, year)
    several = _repeats(cell)
    if several and year is not None:
        cell = _cells(cell, _dates(table, year))
    kept = cell >= 0
    stacked = len(np.unique(cell[kept])) < 0.9 * kept.sum()
    if stacked or "attribute" in table.reading.renamed or any(map(holds_values, measures)):
        for attribute in filter(None, (table.find([wanted]) for wanted in column_names.ATTRIBUTE)):
            codes = table.distinct(attribute)[0]
            names = len(np.unique(codes[kept]))
            # What describes a variable recurs from place to place; what describes a place does not.
            if names > 1 and len(np.unique(_cells(position, codes)[kept])) >= 2 * names:
                return [_with_dates(part, watched) for part in _by_attribute(measures, attribute)]
    if _repeats(np.where(watched[position], cell, -1)):
        _name_the_difference(table, cell, measures)
    elif several:
        date = _with_dates(measures[0], watched).date
        return [replace(measure, date=date) for measure in measures]
    return None


def holds_values(variable: Variable) -> bool:
    """Whether a column's name says only that it holds values, and not of what."""
    return key(variable.name) in column_names.VALUE


def _cells(position: np.ndarray, other: np.ndarray | None) -> np.ndarray:
    """One number for each pair of a place and something else; -1 without a place."""
    if other is None:
        return position
    return np.where(position < 0, -1, pd.factorize(position * (other.max() + 1) + other)[0])


def _repeats(cell: np.ndarray) -> bool:
    return bool(np.bincount(cell[cell >= 0]).max(initial=0) > 1)


def _separates(cell: np.ndarray, codes: np.ndarray) -> bool:
    """Whether a column tells nearly all repeated rows apart, by values that several places share."""
    kept = cell >= 0
    rows, cells, pairs = kept.sum(), len(np.unique(cell[kept])), len(np.unique(_cells(cell, codes)[kept]))
    shared = rows >= 3 * len(np.unique(codes[kept]))
    return bool(shared and rows - cells > 0.1 * rows and rows - pairs <= 0.1 * (rows - cells))


def _dates(table: Table, year: np.ndarray) -> np.ndarray:
    """A number for each row's date, from all the columns that tell of time."""
    date = pd.factorize(year)[0]
    for name in dict.fromkeys(table.frame):
        if key(name) in column_names.YEAR + column_names.DATE + column_names.PART_OF_YEAR:
            codes, texts = table.distinct(name)
            if key(name) == "systemindex":  # Earth Engine's image, and then its feature.
                codes = pd.factorize(np.array([text.rpartition("_")[0] for text in texts]))[0][codes]
            date = _cells(date, codes)
    return date


def _with_dates(variable: Variable, watched: np.ndarray) -> Variable:
    """The variable with its dates, if it is a series. Events have dates too, but must not be averaged."""
    table, position, year = variable.table, variable.position, variable.year
    cell = _cells(np.where(watched[position], position, -1), year)
    if year is None or not _repeats(cell):
        return variable
    date, kept = _dates(table, year), cell >= 0
    if _repeats(_cells(cell, date)):
        return variable
    places, dates = len(np.unique(position[kept])), len(np.unique(date[kept]))
    if kept.sum() < _SHARED * places * dates:
        raise table.error(
            (pd.Series(cell).duplicated().to_numpy() & kept).argmax(),
            "this place has several dates in a year, and other places have other dates. Give one row for "
            "each place and year: the sum of events such as fires, or the mean of measurements.",
        )
    return replace(variable, date=date)


def _by_attribute(measures: Sequence[Variable], attribute: str) -> Iterator[Variable]:
    table = measures[0].table
    codes, texts = table.names_in(attribute)
    limits.check(len(texts), limits.COLUMNS, f"names in column {attribute}", table.label)
    measures = [measure for measure in measures if measure.name != attribute]
    values = [measure for measure in measures if holds_values(measure)]
    values = values[:1] or [measure for measure in measures if None not in measure.columns] or measures
    for measure in values:
        dated = measure.year is None and None in measure.columns
        for name, members in _gathered(table, filter(None, texts), dated=dated).items():
            if any(stamp and stamp[1] for stamp in members):
                raise InputError(f"{table.label}: {name} has dates in its names. Give them a column, date.")
            stated = np.zeros(len(texts), np.int64) - 1
            for stamp, text in members.items():
                stated[texts.index(text)] = stamp[0] if stamp else 0
            rows = stated[codes] >= 0
            year = measure.year[rows] if measure.year is not None else stated[codes[rows]]
            yield replace(
                measure,
                name=name if len(values) == 1 and key(name).strip("0123456789") else f"{measure.name}_{name}",
                table=table.rows(rows),
                position=measure.position[rows],
                year=year if year.any() else None,
            )


def _name_the_difference(table: Table, cell: np.ndarray, measures: Sequence[Variable]) -> None:
    """Refuse rows that repeat a place for the sake of some column, which is more than a duplicate."""
    once = [name for name in table.frame if list(table.frame).count(name) == 1]
    for name in sorted(once, key=lambda name: is_numeric(table.frame[name])):
        codes, texts = table.distinct(name)
        if [name] != [measure.name for measure in measures] and _separates(cell, codes):
            timed = measures[0].year is None and all(map(is_date, texts))
            advice = (
                f"If it holds years or dates, add {option('--column', f'year={name}')}."
                if timed
                else f"Keep the rows of one, or add {option('--column', f'attribute={name}')} to make a "
                "covariate of each."
            )
            raise InputError(
                f"{table.label} has several rows for one place, which differ in {name} "
                f"({listing(texts, 4)}). {advice}"
            )


def _gathered(table: Table, names: Iterable[str], *, dated: bool) -> dict[str, dict[Stamp, str]]:
    """The names that stand for each variable, by their dates."""
    names = list(names)
    found: dict[str, Dated] = dated_names(names, alone=["tcc"]) if dated else {}
    groups: dict[str, dict[Stamp, str]] = {}
    for name in names:
        stem, stamp = name, None
        if name in found:
            stem, stamp = found[name].stem or table.unnamed, found[name][1:]
            if not is_year(stamp[0]):
                raise InputError(f"{table.label}: {stamp[0]} in column {name} is not a year. Correct it.")
        group = groups.setdefault(stem, {})
        # A year's column beside its months' is a duplicate too.
        fineness = {len(other[1]) if other else None for other in (stamp, *group)}
        if stamp in group or len(fineness) > 1:
            raise InputError(
                f"{table.label}: column {name} duplicates {listing(group.values(), 1)}. Rename or remove one."
            )
        group[stamp] = name
    return groups
