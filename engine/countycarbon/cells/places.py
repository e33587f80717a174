"""Which county or area each row of a table is about."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from countycarbon.cells.county_codes import RETIRED, UnknownPlaceError, county_code
from countycarbon.formats import column_names
from countycarbon.formats.table import Table
from countycarbon.geography.place_map import PlaceMap
from countycarbon.messages.wording import listing, shortened


@dataclass(frozen=True)
class Places:
    """The outcome of matching a table to a place map.

    Attributes:
        position: each row's place in the place map, or -1.
        retired: whether the row gave a retired code.
        unknown: for the first row of each value that matched nothing, why not.
        columns: the columns that were used.
    """

    table: Table
    position: np.ndarray
    retired: np.ndarray
    unknown: dict[int, UnknownPlaceError]
    columns: tuple[str, ...]

    def require(self, states: Collection[str] | None) -> None:
        """Refuse rows that match nothing, unless they are plainly outside these states."""
        for row, error in sorted(self.unknown.items()):
            if states is None or error.state is None or error.state in states:
                others = f" In all, {len(self.unknown):,} values match nothing." * (len(self.unknown) > 1)
                raise self.table.error(row, f"{error}{others}")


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
    if column:
        return match_column(table, column, table.find(column_names.STATE), place_map, states)
    if axes:
        from countycarbon.cells.points import locate

        return Places(table, locate(table, *axes, place_map), np.zeros(len(table.frame), bool), {}, axes)
    raise table.lacks(
        f"column for the {place_map.noun} (fips)" + ", nor longitude and latitude" * points, advice
    )


def match_column(
    table: Table, column: str, state: str | None, place_map: PlaceMap, states: Collection[str]
) -> Places:
    """Match the ids, codes or names in one column, with the help of a column of states."""
    codes, texts = table.distinct(column)
    cells = [(text, "") for text in texts]
    if state and place_map.bundled:
        state_codes, state_texts = table.distinct(state)
        codes, pairs = pd.factorize(codes * len(state_texts) + state_codes)
        cells = [(texts[pair // len(state_texts)], state_texts[pair % len(state_texts)]) for pair in pairs]
    area_id = None if place_map.bundled else _area_lookup(place_map)
    found, unknown = [], {}
    for code, (text, state_text) in enumerate(cells):
        try:
            found.append(area_id(text) if area_id else county_code(text, state_text, states, texts))
        except UnknownPlaceError as error:
            found.append("")
            unknown[code] = error
    retired = np.array([place_map.bundled and fips in RETIRED for fips in found])
    if retired.any():
        changes = sorted({f"{fips} as {RETIRED[fips][0]}" for fips in found if fips in RETIRED})
        table.reading.notes.warn(
            f"{table.label}: read retired county codes as their successors: {listing(changes)}."
        )
        found = [RETIRED[fips][0] if fips in RETIRED else fips for fips in found]
    first_rows = np.unique(codes, return_index=True)[1] if unknown else codes
    return Places(
        table,
        place_map.positions(pd.Series(found))[codes],
        retired[codes],
        {int(first_rows[code]): error for code, error in unknown.items()},
        (column, state) if state and place_map.bundled else (column,),
    )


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
