"""The user's own table of neighbours."""

from collections.abc import Collection

import numpy as np

from countycarbon.errors import InputError
from countycarbon.geography.atlas import Atlas
from countycarbon.inputs import names
from countycarbon.inputs.notes import counted
from countycarbon.inputs.places import find_places, match_column
from countycarbon.inputs.table import Table


def read_adjacency(table: Table, atlas: Atlas, chosen: np.ndarray, states: Collection[str]) -> np.ndarray:
    """The pairs of positions that join two different places among the `chosen`."""
    column = table.find(names.NEIGHBOR)
    if column is None:
        raise table.lacks("neighbor column", "Name it with --column neighbor=NAME.")
    ends = [find_places(table, atlas, states), match_column(table, column, None, atlas, states)]
    for end in ends:
        end.require(states if atlas.bundled else None)
    pairs = np.column_stack([end.position for end in ends])
    kept = np.isin(pairs, chosen).all(axis=1) & (pairs[:, 0] != pairs[:, 1])
    if not kept.any():
        raise InputError(
            f"{table.label} has no pair of neighbours within the study. Check it, or drop --adjacency."
        )
    if not kept.all():
        table.reading.notes.info(
            f"{table.label}: set aside {counted((~kept).sum(), 'row')} that reach outside the study or pair "
            f"a {atlas.noun} with itself."
        )
    return pairs[kept]
