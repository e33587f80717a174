"""Which county or area each row of a table is about."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from countycarbon.cells.county_codes import (
    RETIRED,
    SummaryRowError,
    UnknownPlaceError,
    county_code,
    is_county,
    is_county_name,
)
from countycarbon.formats import column_names
from countycarbon.formats.headers import has_values
from countycarbon.formats.table import Table, plain
from countycarbon.geography.place_map import PlaceMap
from countycarbon.messages.wording import listing, shortened

Cell = TypeVar("Cell")
_SAMPLED_ROWS, _SAMPLED_CELLS = 5000, 200


@dataclass(frozen=True)
class Places:
    """The outcome of matching a table to a place map.

    Attributes:
        position: each row's place in the place map, or -1.
        retired: whether the row gave a retired code.
        summary: whether the row is about the nation, a state or a group of counties.
        unknown: for the first row of each value that matched nothing, why not.
        columns: the columns that were used.
    """

    table: Table
    position: np.ndarray
    retired: np.ndarray
    summary: np.ndarray
    unknown: dict[int, UnknownPlaceError]
    columns: tuple[str, ...]

    def require(self, states: Collection[str] | None, *, summaries: bool = False) -> None:
        """Refuse rows that match nothing, unless they are plainly outside these states, or `summaries`."""
        faults = [
            (row, error)
            for row, error in sorted(self.unknown.items())
            if (states is None or error.state is None or error.state in states)
            and not (summaries and self.summary[row])
        ]
        if faults:
            others = f" In all, {len(faults):,} values match nothing." * (len(faults) > 1)
            raise self.table.error(faults[0][0], f"{faults[0][1]}{others}")


def find_places(
    table: Table, place_map: PlaceMap, states: Collection[str], *, points: bool = False
) -> Places:
    """Match by code or name, or with `points` also by longitude and latitude."""
    longitude, latitude = table.find(column_names.LONGITUDE), table.find(column_names.LATITUDE)
    axes = (longitude, latitude) if points and longitude and latitude else None
    if place_map.bundled:
        column = table.find(column_names.FIPS + column_names.COUNTY)
        advice = "Name it with --column fips=NAME, or give columns named state and county."
    else:
        usual = column_names.AREA_ID + column_names.FIPS + column_names.AREA_NAME
        column = table.find((column_names.key(place_map.id_column), *usual))
        advice = f"Name it {place_map.id_column}, or point to it with --column fips=NAME."
    if "fips" in table.reading.columns and "fips" in table.frame:
        column = "fips"
    elif axes and column and not _identifies_place(column, place_map):
        column = None
    elif not column and not axes and place_map.bundled:
        column = _by_content(table)
    if column:
        return match_column(
            table, column, place_map, states, table.find(column_names.STATE), _names(table, column, place_map)
        )
    if axes:
        from countycarbon.cells.points import locate

        none = np.zeros(len(table.frame), bool)
        return Places(table, locate(table, *axes, place_map), none, none, {}, axes)
    raise table.lacks(
        f"column for the {place_map.noun} (fips)" + ", nor longitude and latitude" * points, advice
    )


def match_column(
    table: Table,
    column: str,
    place_map: PlaceMap,
    states: Collection[str],
    state: str | None = None,
    name: str | None = None,
) -> Places:
    """Match the ids, codes or names in one column, with the help of columns of states and of names."""
    codes, texts = table.distinct(column)
    cells: list[tuple[str, ...]] = [(text,) for text in texts]
    for other in (state, name):
        if other and place_map.bundled:
            other_codes, others = table.distinct(other)
            codes, pairs = pd.factorize(codes * len(others) + other_codes)
            cells = [(*cells[pair // len(others)], others[pair % len(others)]) for pair in pairs]
        else:
            cells = [(*cell, "") for cell in cells]
    vague = name and column_names.key(name) in ("name", "label")
    if vague and _share(_named_at_home, cells[:: len(cells) // _SAMPLED_CELLS + 1]) <= 0.5:
        cells = [(*cell[:2], "") for cell in cells]
    area_id = None if place_map.bundled else _area_lookup(place_map)
    found, unknown = [], {}
    for code, (text, state_text, name_text) in enumerate(cells):
        try:
            found.append(
                area_id(text) if area_id else county_code(text, state_text, states, texts, name_text)
            )
        except UnknownPlaceError as error:
            found.append("")
            unknown[code] = error
    summary = np.array([isinstance(unknown.get(code), SummaryRowError) for code in range(len(cells))])
    retired = np.array([place_map.bundled and fips in RETIRED for fips in found])
    if retired.any():
        changes = sorted({f"{fips} as {RETIRED[fips][0]}" for fips in found if fips in RETIRED})
        table.reading.notes.warn(
            f"{table.label}: read retired county codes as their successors: {listing(changes)}."
        )
        found = [RETIRED[fips][0] if fips in RETIRED else fips for fips in found]
    # Codes are given in order of appearance.
    first_rows = np.maximum.accumulate(codes).searchsorted(range(len(cells))) if unknown else codes
    return Places(
        table,
        place_map.positions(pd.Series(found))[codes],
        retired[codes],
        summary[codes],
        {int(first_rows[code]): error for code, error in unknown.items()},
        (column, state) if state and place_map.bundled else (column,),
    )


def _by_content(table: Table) -> str | None:
    """The first column that holds counties, whatever it is called. Short numbers could be anything."""
    if has_values(table.frame.columns):
        return None  # The header is missing, and a row of data stands in its place.
    for name, column in table.frame.head(_SAMPLED_ROWS).items():
        texts = [plain(value) for value in column.drop_duplicates().head(_SAMPLED_CELLS).tolist()]
        short = all(text.isdecimal() and len(text) < 4 for text in texts)
        if len(texts) >= 3 and not short and _share(is_county, texts) >= 0.8:
            return str(name)
    return None


def _names(table: Table, column: str, place_map: PlaceMap) -> str | None:
    """Another column that seems to hold the counties' names, against which their codes can be checked."""
    for wanted in column_names.COUNTY_NAME + column_names.AREA_NAME if place_map.bundled else ():
        name = table.find([wanted])
        usable = name and name != column and list(table.frame).count(name) == 1
        if usable and _share(is_county_name, table.distinct(str(name))[1][:_SAMPLED_CELLS]) > 0.5:
            return name
    return None


def _named_at_home(cell: tuple[str, ...]) -> bool:
    """Whether a row's name is that of a county in its code's state, as a crew's or a site's seldom is."""
    try:
        return is_county_name(cell[2], county_code(cell[0], cell[1], (), ())[:2])
    except UnknownPlaceError:
        return False


def _share(test: Callable[[Cell], bool], cells: list[Cell]) -> float:
    return sum(map(test, cells)) / len(cells)


def _identifies_place(column: str, place_map: PlaceMap) -> bool:
    """Whether a column beside coordinates is surely the place's, not the plot's own id or a county's."""
    if column_names.key(column) in ("id", "fid", "objectid", "name"):
        return False
    return place_map.bundled or column_names.key(column) in (column_names.key(place_map.id_column), "areaid")


def _area_lookup(place_map: PlaceMap) -> Callable[[str], str]:
    """Finds an area by its exact id, else by its id in any case and without zeros, else by name."""
    exact = set(place_map.table["fips"].tolist())
    by_id, by_name = defaultdict(list), defaultdict(list)
    for fips, name in zip(place_map.table["fips"].tolist(), place_map.table["county"].tolist(), strict=True):
        by_id[_loosely(fips)].append(fips)
        by_name[name.casefold()].append(fips)

    def area_id(text: str) -> str:
        if not text:
            raise UnknownPlaceError("the area is empty. Fill it in, or remove the row.")
        found = [text] if text in exact else by_id.get(_loosely(text)) or by_name.get(text.casefold(), [])
        if len(found) > 1:
            raise UnknownPlaceError(
                f"'{text}' is ambiguous: it could be {listing(found)}. Give the exact id."
            )
        if not found:
            raise UnknownPlaceError(
                f"unknown area '{shortened(text)}'; the areas' ids are "
                f"{listing(place_map.table['fips'], 4)}. Correct it, or check --id-column.",
                "elsewhere",
            )
        return found[0]

    return area_id


def _loosely(text: str) -> str:
    whole = re.fullmatch(r"0*(\d+)(?:\.0+)?", text)
    return whole[1] if whole else text.casefold().removeprefix("'")
