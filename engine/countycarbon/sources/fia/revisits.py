"""Telling which visits are to the same plot.

In FIA's guide `CN` is one visit, and `PREV_PLT_CN` the visit before it at the same location. The plot's
number is unique only with its county, unit and year. `KINDCD` 3 is a new plot in place of a lost one.
"""

import numpy as np
import pandas as pd

_REMEASURED, _REPLACEMENT = 2, 3
_LOST_OR_MISPLACED = (6, 7)
_NUMBERED = ["state", "county", "unit", "number"]
_USED = [*_NUMBERED, "year", "panel", "previous", "kind", "reason", "reached"]


def plot_ids(visits: pd.DataFrame) -> pd.Series:
    """An id for each of these `Outcome.visits`; missing for all of a state whose table tells no revisits.

    A plot is named for the county and number of its first visit, as in 44007-123, so later
    inventories leave the name as it is. Further plots of that name get -2, -3 in order of age.
    """
    telling = (visits.number.notna() | (visits.previous != "")).groupby(visits.state).transform("any")
    known = visits.loc[telling.eq(True) & visits.county.notna(), _USED]
    known = known.assign(due=known.panel.fillna(known.year)).sort_index()
    known = known.sort_values(["due", "year"], kind="stable")
    first = _first_visits(_visits_before(known))
    # A late visit can fall in the year of the next. The earlier of the two then stands alone.
    twice = pd.DataFrame({"first": first, "year": known.year.where(known.reached).to_numpy()})
    alone = (twice.duplicated(keep="last") & twice.year.notna()).to_numpy()
    names = _names(known, first == np.arange(len(known))).take(first).set_axis(known.index)
    names[alone] = names[alone] + "-cn" + known.index[alone]
    return names.reindex(visits.index)


def _visits_before(visits: pd.DataFrame) -> np.ndarray:
    """For visits in order of time, the position of the one before at the same place, or -1."""
    here = np.arange(len(visits))
    linked = visits.index.get_indexer(visits.previous)
    # One visit cannot come before two plots, nor after its successor.
    linked[(linked >= here) | pd.Series(linked).duplicated(keep=False).to_numpy()] = -1

    same_number = visits[_NUMBERED].fillna({"unit": 0}).reset_index(drop=True).assign(here=here)
    numbered = same_number.groupby(_NUMBERED).here.shift().fillna(-1).to_numpy(int)
    reached, due = visits.reached.to_numpy(), visits.due.to_numpy()
    has_link = visits.previous != ""
    silent = visits.kind.isna() & (has_link | ~has_link.groupby(visits.state).transform("any"))
    again = ((visits.kind == _REMEASURED) | silent).to_numpy() | ~reached[numbered]
    shared = visits.duplicated([*_NUMBERED, "due"], keep=False).to_numpy()
    taken = np.isin(numbered, linked)
    by_number = again & (due[numbered] < due) & ~shared & ~shared[numbered] & ~taken

    before = np.where(linked >= 0, linked, np.where(by_number, numbered, -1))
    lost = visits.reason.isin(_LOST_OR_MISPLACED).to_numpy()
    return np.where((visits.kind == _REPLACEMENT).to_numpy() | lost[before], -1, before)


def _first_visits(before: np.ndarray) -> np.ndarray:
    first = np.where(before < 0, np.arange(len(before)), before)
    while (first[first] != first).any():
        first = first[first]
    return first


def _names(visits: pd.DataFrame, is_first: np.ndarray) -> pd.Series:
    """The name of the plot that each first visit begins, by position."""
    firsts = visits[is_first]
    number = _digits(firsts.number.fillna(0)).where(firsts.number.notna(), "cn" + firsts.index.astype(str))
    names = fips(firsts) + "-" + number
    rank = names.groupby(names).cumcount() + 1
    names = names.where(rank == 1, names + "-" + _digits(rank))
    return names.set_axis(np.flatnonzero(is_first)).reindex(range(len(visits)))


def fips(visits: pd.DataFrame) -> pd.Series:
    """The five-digit code of each visit's county."""
    return _digits(visits.state * 1000 + visits.county).str.zfill(5)


def _digits(numbers: pd.Series) -> pd.Series:
    return numbers.astype("int64").astype(str)
