"""All the places that a study may be made of: the bundled counties, or the user's own areas."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from countycarbon.errors import InputError
from countycarbon.geography.bundled import county_shapes, county_table, neighbor_table
from countycarbon.geography.states import parse_states, split_list, state_code


@dataclass(frozen=True, eq=False)
class PlaceMap:
    """Places and their neighbours. A place is known by its position in `table`.

    Attributes:
        table: at least `fips, county, state, area_ha`, sorted by `fips`.
        pairs: the positions of neighbours, one pair a row.
        own_shapes: the user's outlines in longitude and latitude; None for the bundled counties.
        id_column: the column of the user's file that `fips` came from.
    """

    table: pd.DataFrame
    pairs: np.ndarray
    own_shapes: np.ndarray | None = None
    id_column: str = "fips"

    @property
    def bundled(self) -> bool:
        """Whether the places are the bundled counties."""
        return self.own_shapes is None

    @property
    def noun(self) -> str:
        """What one place is called in messages."""
        return "county" if self.bundled else "area"

    def count(self, n: int) -> str:
        """As in "1 county" or "3,108 counties"."""
        return f"{n:,} {self.noun if n == 1 else 'counties' if self.bundled else 'areas'}"

    def describe(self, position: int) -> str:
        """As in "06109 (Tuolumne, CA)"."""
        fips, county, state = self.table[["fips", "county", "state"]].iloc[position]
        details = ", ".join(part for part in (county, state) if part and part != fips)
        return f"{fips} ({details})" if details else fips

    def positions(self, fips: pd.Series) -> np.ndarray:
        """Where these exact ids are; -1 for an unknown one."""
        codes, distinct = pd.factorize(fips)
        return pd.Index(self.table["fips"]).get_indexer(distinct)[codes]

    def shapes(self) -> np.ndarray:
        """Every place's outline, in longitude and latitude."""
        return county_shapes(self.table["fips"]) if self.own_shapes is None else self.own_shapes

    def select(self, states: str | list[str]) -> np.ndarray:
        """Whether each place lies in one of these states."""
        if self.bundled:
            return self.table["state"].isin(parse_states(states)).to_numpy()
        own = self.table["state"].map({text: _state_key(text) for text in self.table["state"].unique()})
        for text in split_list(states):
            if not (own == _state_key(text)).any():
                raise InputError(f"No area has '{text}' in a column named state. Correct or drop --states.")
        return own.isin([_state_key(text) for text in split_list(states)]).to_numpy()

    def adjacency(self, chosen: np.ndarray, pairs: np.ndarray) -> tuple[pd.DataFrame, list[tuple[int, int]]]:
        """`fips, neighbor` among two or more chosen places, and the links added for those left alone."""
        pairs = pairs[np.isin(pairs, chosen).all(axis=1)]
        alone = np.setdiff1d(chosen, pairs)
        links = np.column_stack([alone, self._nearest(alone, chosen)])
        first, second = np.sort(np.concatenate([pairs, links]), axis=1).T
        first, second = np.divmod(np.unique(first * len(self.table) + second), len(self.table))
        fips = self.table["fips"].array
        table = pd.DataFrame({"fips": fips.take(first), "neighbor": fips.take(second)})
        return table, [(one, other) for one, other in links.tolist()]

    def _nearest(self, alone: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        if len(alone) == 0:
            return alone
        if self.bundled:
            # The islands' nearest counties are stored, which spares most fits the outlines.
            stored = self.positions(self.table["nearest"].iloc[alone])
            if np.isin(stored, chosen).all():
                return stored
        from countycarbon.geography.contiguity import nearest

        return chosen[nearest(self.shapes()[chosen], np.searchsorted(chosen, alone))]


@cache
def bundled_map() -> PlaceMap:
    """The 3,108 counties."""
    table, neighbors = county_table(), neighbor_table()
    position = pd.Index(table["fips"]).get_indexer
    return PlaceMap(table, np.column_stack([position(neighbors["fips"]), position(neighbors["neighbor"])]))


def _state_key(text: str) -> str:
    return (state_code(text) or text).casefold()
