"""Covariate tables, long or wide: what they offer, and which of that is used."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

import numpy as np

from countycarbon.cells.numbers import is_numeric
from countycarbon.cells.places import Places, find_places
from countycarbon.errors import InputError
from countycarbon.formats import column_names, limits
from countycarbon.formats.table import Table
from countycarbon.geography.place_map import PlaceMap
from countycarbon.geography.states import split_list
from countycarbon.inputs.bookkeeping import is_measure
from countycarbon.inputs.layouts import Variable, by_column, by_row, holds_values, row_years
from countycarbon.inputs.yearly_values import yearly
from countycarbon.messages.notes import Notes
from countycarbon.messages.wording import counted, listing, option, span

_LABELS = {*column_names.PLACE, *column_names.YEAR, *column_names.SIMULATED} - {"area"}


@dataclass
class Offer:
    """A covariate that can be used. Its cells are not read until it is.

    Attributes:
        position: each row's place in the place map; -1 for a row that is set aside.
        year: each row's year, in a long table that has them.
        columns: a wide table's column for each year; otherwise one column, under None.
        default: whether it is used unless the user names others.
        source: the user's table, of which `table` may be a part.
        read: checks the cells of that table, and brings them to whole years.
    """

    name: str
    table: Table
    position: np.ndarray
    year: np.ndarray | None
    columns: Mapping[int | None, str]
    default: bool
    source: Table | None = None
    read: Callable[[], Variable] | None = None

    def take(self) -> None:
        """Read the cells, now that the covariate is to be used."""
        if self.read:
            found = self.read()
            self.table, self.position, self.year = found.table, found.position, found.year
            self.columns, self.read = _by_year(found), None


def read_covariates(
    table: Table, place_map: PlaceMap, states: Collection[str]
) -> tuple[np.ndarray, list[Offer]]:
    """The places that a table covers, and its covariates. Rows outside `states` need not match."""
    places = find_places(table, place_map, states)
    places.require(states, summaries=True)
    year_column, year = row_years(table, np.where(places.retired, -1, places.position), places.position >= 0)
    position = _set_aside(places, year)
    # The last entry answers for the rows without a place.
    watched = np.append(place_map.table["state"].isin(states), False)
    others = [name for name in dict.fromkeys(table.frame) if name not in (*places.columns, year_column)]
    judged = _judged(by_column(table, position, year, others), place_map)
    measures = [variable for variable, default in judged if default or holds_values(variable)]
    if measures and (in_rows := by_row(measures, watched)):
        taken = {column for variable in in_rows for column in variable.columns.values()}
        date = in_rows[0].date if in_rows[0].table is table else None
        rest = [variable for variable, _ in judged if taken.isdisjoint(variable.columns.values())]
        judged = _judged(in_rows, place_map) + [(replace(variable, date=date), False) for variable in rest]
    offers = [
        Offer(
            found.name,
            found.table,
            found.position,
            found.year,
            _by_year(found),
            default,
            table,
            partial(yearly, found, watched),
        )
        for found, default in judged
    ]
    if all(column_names.key(offer.name) in _LABELS for offer in offers):
        table.reading.notes.warn(f"{table.label} only lists places, and gives no covariate.")
    covered = np.unique(position[position >= 0])
    dated = [year for offer in offers for year in offer.columns if year]
    dated += [
        end for offer in offers if offer.year is not None for end in (offer.year.min(), offer.year.max())
    ]
    when = span(min(dated), max(dated)) if dated else "the same in all years"
    table.reading.notes.info(
        f"{table.label}: matched {place_map.count(len(covered))} by {' and '.join(places.columns)}; {when}."
    )
    return covered, offers


def _set_aside(places: Places, year: np.ndarray | None) -> np.ndarray:
    """Each row's position, with -1 for those that do not count, and a note of why."""
    table = places.table
    cell = places.position * 10_000 + (0 if year is None else year)
    superseded = places.retired & np.isin(cell, cell[~places.retired])
    for rows, what in (
        (superseded, "of a retired county whose successor has its own"),
        (places.summary, "for the nation, a state or a group of counties"),
        ((places.position < 0) & ~places.summary, "for places that are not on the map"),
    ):
        if rows.any():
            values = listing(
                (value or "no code" for value in table.rows(rows).distinct(places.columns[0])[1]), 4
            )
            table.reading.notes.info(
                f"{table.label}: set aside {counted(rows.sum(), 'row')} {what}: {values}."
            )
    return np.where(superseded, -1, places.position)


def _judged(variables: list[Variable], place_map: PlaceMap) -> list[tuple[Variable, bool]]:
    """Each variable under its standard name, and whether it is a covariate by default."""
    names = {variable.name for variable in variables}
    variables = [replace(variable, name=_standard(variable.name)) for variable in variables]
    return [(variable, is_measure(variable, names, place_map)) for variable in variables]


def _by_year(variable: Variable) -> dict[int | None, str]:
    return {stamp[0] if stamp else None: column for stamp, column in variable.columns.items()}


def choose(
    given: Sequence[Offer], inherited: Sequence[Offer], use: str | Iterable[str] | None, notes: Notes
) -> list[Offer]:
    """The covariates to use. Those `given` in tables take the place of `inherited` ones of their name."""
    offers = {offer.name.casefold(): offer for offer in inherited}
    own: dict[str, Offer] = {}
    for offer in given:
        other = own.setdefault(offer.name.casefold(), offer)
        if other is not offer and offer.default and other.default:
            where = " and ".join(dict.fromkeys([other.table.label, offer.table.label]))
            raise InputError(f"The covariate {offer.name} is duplicated in {where}. Rename or remove one.")
        if offer.default:
            own[offer.name.casefold()] = offer
    replaced = [offers[name] for name in own if name in offers and offers[name].default]
    offers = {name: offer for name, offer in offers.items() if offer.default or name not in own} | own
    chosen = [offer for offer in offers.values() if offer.default] if use is None else _named(use, offers)
    for _, of_table in groupby(given if use is None else (), lambda offer: id(offer.source)):
        _require_some(list(of_table), [offer.name for offer in chosen])
    limits.check(
        len(chosen),
        limits.COVARIATES,
        "covariates",
        "The study",
        f"Name fewer with --use, from: {_in_full(chosen)}.",
    )
    for offer in chosen:
        if offer.name.casefold() in ("intercept", "fips", "year"):
            raise InputError(
                f"{offer.table.label}: a covariate cannot be named '{offer.name}'. Rename "
                "it, or leave it out with --use."
            )
    for offer in replaced:
        notes.warn(
            f"{offer.name} comes from {own[offer.name.casefold()].table.label}, in place "
            f"of {offer.table.label}'s own."
        )
    for offer in chosen:
        offer.take()
    _report(given, chosen, notes)
    return chosen


def numeric_extras(offers: Sequence[Offer]) -> list[Offer]:
    """Those that hold numbers and name no place, but are used only on request, as acres are."""
    return [
        offer
        for offer in offers
        if not offer.default
        and column_names.key(offer.name) not in _LABELS
        and is_numeric(offer.table.frame[list(offer.columns.values())].iloc[:, 0])
    ]


def _require_some(own: Sequence[Offer], others: Sequence[str]) -> None:
    """Refuse a table whose `own` offers hold no covariate, unless all that it does is list places."""
    unused = [offer for offer in own if column_names.key(offer.name) not in _LABELS]
    if not unused or any(offer.default for offer in own):
        return
    numeric = [offer.name for offer in numeric_extras(own)]
    advice = (
        f"If {numeric[-1]} is one, rename it or add {option('--use', ','.join([*others, numeric[-1]]))}"
        if numeric
        else "Write its values as plain numbers"
    )
    raise InputError(
        f"{own[0].table.label} gives no covariate: it has only text, ids, areas or margins of error "
        f"({listing(offer.name for offer in unused)}). {advice}; to go on without, add "
        f"{option('--use', ','.join(others) or 'none')}."
    )


def _named(use: str | Iterable[str], offers: dict[str, Offer]) -> list[Offer]:
    entries = [use] if isinstance(use, str) else [str(entry) for entry in use]
    wanted = [
        name for entry in entries for name in ([entry] if entry.casefold() in offers else split_list(entry))
    ]
    if [name.casefold() for name in wanted] == ["none"]:
        return []
    for name in wanted:
        if _standard(name).casefold() not in offers:
            available = _in_full(
                [offer for offer in offers.values() if offer.default or offer.name == "elevation"]
            )
            raise InputError(
                f"There is no covariate '{name}'. Choose from: {available or 'none'}; or "
                "give its table with --covariates."
            )
    return [offers[name] for name in dict.fromkeys(_standard(name).casefold() for name in wanted)]


def _in_full(offers: Sequence[Offer]) -> str:
    """Names to choose from, none of them cut short."""
    more = f" and {len(offers) - 30:,} more" * (len(offers) > 30)
    return ", ".join(" ".join(offer.name[:200].split()) for offer in offers[:30]) + more


def _report(given: Sequence[Offer], chosen: list[Offer], notes: Notes) -> None:
    ignored = defaultdict(list)
    for offer in given:
        if not any(offer is other for other in chosen) and column_names.key(offer.name) != "simulated":
            ignored[offer.table.label].append(offer.name)
    for label, columns in ignored.items():
        notes.info(f"{label}: ignored columns {listing(columns, 30)}.")
    used = [offer.name for offer in chosen]
    if given:
        notes.info(f"Covariates: {listing(used, limits.COVARIATES) or 'none'}.")
    own = [offer for offer in given if any(offer is other for other in chosen)]
    alike = [
        offer.name for offer in own if re.search(r"canopy|tcc|tree.?cover|^mean$", offer.name, re.IGNORECASE)
    ]
    if alike and "tcc" not in used:
        notes.warn(
            f"If {alike[0]} is canopy cover, rename it tcc ({option('--column', f'tcc={alike[0]}')}): "
            "only tcc stays in percent and varies in space by default."
        )


def _standard(name: str) -> str:
    """The two covariates with a fixed name may be written in any case."""
    if column_names.key(name) in column_names.TCC:
        return "tcc"
    return "elevation" if name.casefold() == "elevation" else name
