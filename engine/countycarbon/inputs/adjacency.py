"""The user's own table of neighbours."""

from collections.abc import Collection

import numpy as np

from countycarbon.cells.places import find_places, match_column
from countycarbon.errors import InputError
from countycarbon.formats import column_names
from countycarbon.formats.table import Table
from countycarbon.geography.place_map import PlaceMap
from countycarbon.messages.wording import counted


def read_adjacency(
    table: Table, place_map: PlaceMap, chosen: np.ndarray, states: Collection[str]
) -> np.ndarray:
    """The pairs of positions that join two different places among the `chosen`."""
    column = table.find(column_names.NEIGHBOR)
    if column is None:
        raise table.lacks("neighbor column", "Name it with --column neighbor=NAME.")
    ends = [find_places(table, place_map, states), match_column(table, column, place_map, states)]
    for end in ends:
        end.require(states if place_map.bundled else None)
    pairs = np.column_stack([end.position for end in ends])
    kept = np.isin(pairs, chosen).all(axis=1) & (pairs[:, 0] != pairs[:, 1])
    if not kept.any():
        raise InputError(
            f"{table.label} has no pair of neighbours within the study. Check it, or drop --adjacency."
        )
    if not kept.all():
        table.reading.notes.info(
            f"{table.label}: set aside {counted((~kept).sum(), 'row')} that reach outside the study or pair "
            f"a {place_map.noun} with itself."
        )
    return pairs[kept]
