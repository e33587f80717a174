"""Covariate tables, long or wide: what they offer, and which of that is used."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from countycarbon.cells.numbers import is_blank, is_numeric
from countycarbon.cells.places import find_places
from countycarbon.cells.years import is_year, years
from countycarbon.errors import InputError
from countycarbon.formats import column_names, limits
from countycarbon.formats.table import Table
from countycarbon.geography.place_map import PlaceMap
from countycarbon.geography.states import split_list
from countycarbon.messages.notes import Notes
from countycarbon.messages.wording import counted, listing, span

_WIDE = [
    re.compile(r"(?P<name>.*?)[\s_.(-]*(?<!\d)(?P<year>\d{4,5})\)?"),
    re.compile(r"X?(?P<year>\d{4,5})[\s_.-]+(?P<name>.+)"),
]


@dataclass(frozen=True)
class Offer:
    """A covariate that can be used. Its cells are not read until it is.

    Attributes:
        position: each row's place in the place map; -1 for a row that is set aside.
        year: each row's year, in a long table that has them.
        columns: a wide table's column for each year; otherwise one column, under None.
        default: whether it is used unless the user names others.
    """

    name: str
    table: Table
    position: np.ndarray
    year: np.ndarray | None
    columns: Mapping[int | None, str]
    default: bool


def read_covariates(
    table: Table, place_map: PlaceMap, states: Collection[str]
) -> tuple[np.ndarray, list[Offer]]:
    """The places that a table covers, and its covariates. Rows outside `states` need not match."""
    places, notes = find_places(table, place_map, states), table.reading.notes
    places.require(states)
    year_column = table.find(column_names.YEAR)
    year = years(table, year_column) if year_column else None
    cell = places.position * 10_000 + (0 if year is None else year)
    superseded = places.retired & np.isin(cell, cell[~places.retired])
    if superseded.any():
        notes.info(
            f"{table.label}: set aside {counted(superseded.sum(), 'row')} of a retired "
            "county whose successor has its own."
        )
    if (unknown := places.position < 0).any():
        values = listing(table.frame[places.columns[0]][unknown].unique(), 4)
        notes.info(
            f"{table.label}: set aside {counted(unknown.sum(), 'row')} for places that "
            f"are not on the map: {values}."
        )
    position = np.where(superseded, -1, places.position)
    others = [name for name in dict.fromkeys(table.frame) if name not in (*places.columns, year_column)]
    groups: dict[str, dict[int | None, str]]
    groups = {name: {None: name} for name in others} if year_column else _by_year(table, others)
    offers = [
        Offer(_standard(name), table, position, year, columns, _is_default(table, name, columns, place_map))
        for name, columns in groups.items()
    ]
    covered = np.unique(position[position >= 0])
    dated = year if year is not None else [year for columns in groups.values() for year in columns if year]
    when = span(np.min(dated), np.max(dated)) if len(dated) else "the same in all years"
    notes.info(
        f"{table.label}: matched {place_map.count(len(covered))} by {' and '.join(places.columns)}; {when}."
    )
    return covered, offers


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
    limits.check(len(chosen), limits.COVARIATES, "covariates", "The study", "Name fewer with --use.")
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
    _report(given, chosen, notes)
    return chosen


def _is_default(table: Table, name: str, columns: Mapping[int | None, str], place_map: PlaceMap) -> bool:
    """Whether a column is numeric, and is no id, coordinate or row number."""
    if column_names.is_bookkeeping(name) or column_names.key(name) == column_names.key(place_map.id_column):
        return False
    if column_names.key(name) in ("x", "y") and table.find(["x"]) and table.find(["y"]):
        return False
    cells = [table.column(column) for column in columns.values()]
    if name == "X" and cells[0].astype("str").tolist() == [str(row + 1) for row in range(len(table.frame))]:
        return False  # R's row numbers.
    if _standard(name) == "tcc" or any(map(is_numeric, cells)):
        return True
    if all(map(is_blank, cells)):
        table.reading.notes.warn(f"{table.label}: column {name} is empty.")
    return False


def _named(use: str | Iterable[str], offers: dict[str, Offer]) -> list[Offer]:
    entries = [use] if isinstance(use, str) else [str(entry) for entry in use]
    wanted = [
        name for entry in entries for name in ([entry] if entry.casefold() in offers else split_list(entry))
    ]
    if [name.casefold() for name in wanted] == ["none"]:
        return []
    for name in wanted:
        if _standard(name).casefold() not in offers:
            available = listing(
                [offer.name for offer in offers.values() if offer.default or offer.name == "elevation"], 20
            )
            raise InputError(
                f"There is no covariate '{name}'. Choose from: {available or 'none'}; or "
                "give its table with --covariates."
            )
    return [offers[name] for name in dict.fromkeys(_standard(name).casefold() for name in wanted)]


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
    alike = [name for name in used if re.search(r"canopy|tcc|tree.?cover|^mean$", name, re.IGNORECASE)]
    if alike and "tcc" not in used:
        notes.warn(
            f"If {alike[0]} is canopy cover, rename it tcc (--column tcc={alike[0]}): only tcc stays in "
            "percent and varies in space by default."
        )


def _standard(name: str) -> str:
    """The two covariates with a fixed name may be written in any case."""
    if column_names.key(name) in column_names.TCC:
        return "tcc"
    return "elevation" if name.casefold() == "elevation" else name


def _by_year(table: Table, columns: list[str]) -> dict[str, dict[int | None, str]]:
    """Each covariate's columns, with tcc_2008, tcc_2009 and so on gathered as tcc."""
    matches = {
        column: next(filter(None, (form.fullmatch(column) for form in _WIDE)), None) for column in columns
    }
    families = defaultdict(list)
    for member in filter(None, matches.values()):
        families[_standard(member["name"]).casefold()].append(member)
    groups: dict[str, dict[int | None, str]] = {}
    for column, match in matches.items():
        family = families[_standard(match["name"]).casefold()] if match else []
        dated = sum(is_year(int(member["year"])) for member in family)
        if match is None or dated < (1 if _standard(match["name"]) == "tcc" else 2):
            name, year = column, None
        else:
            name, year = _family_name(table, family[0]["name"]), int(match["year"])
            if not is_year(year):
                raise InputError(f"{table.label}: {year} in column {column} is not a year. Correct it.")
        group = groups.setdefault(name, {})
        if group and (year is None or None in group or year in group):
            raise InputError(
                f"{table.label}: column {column} duplicates {listing(group.values(), 1)}. "
                "Rename or remove one."
            )
        group[year] = column
    return groups


def _family_name(table: Table, stem: str) -> str:
    """Columns named by year alone (R makes that X2008) are canopy cover if the file's name says so."""
    if column_names.key(stem) not in ("", "x", "y", "yr", "year"):
        return _standard(stem)
    if re.search("tcc|canopy", table.label, re.IGNORECASE):
        return "tcc"
    raise InputError(
        f"{table.label} has a column for each year, but does not say of what. Name them "
        "as in tcc_2008, tcc_2009."
    )
