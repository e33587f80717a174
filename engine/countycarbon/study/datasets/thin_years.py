"""The years at either end of a state's inventory that hold only part of a year's visits."""

import pandas as pd

from countycarbon.geography.bundled import state_table
from countycarbon.messages.notes import Notes
from countycarbon.messages.wording import counted, listing, span

_THIN = 0.5
"""Of the plots of a usual year. A cycle that grows from five years to seven leaves 0.7 of them."""
_STRAY = 0.1
"""Of the plots of the fullest year. Years with fewer do not count towards what is usual."""
_FEWEST_SHARED = 5


def within_full_years(plots: pd.DataFrame, years: tuple[int, int] | None, notes: Notes) -> pd.DataFrame:
    """The plots of the years in which every state's inventory is under way; with given `years`, all."""
    state = plots["fips"].str[:2].map(state_table().set_index("code")["state"])
    spans = {str(name): _full_span(visits) for name, visits in plots["year"].groupby(state)}
    first, last = years or _shared(list(spans.values()))
    described = {name: f"{name} {span(*full)}" for name, full in spans.items()}
    if short := [described[name] for name, (start, end) in spans.items() if start > first or end < last]:
        notes.warn(
            f"{span(first, last)} reaches beyond the years with a full share of plots ({listing(short)}). "
            "Estimates for the other years rest on few plots or none, and not on a random part of them."
        )
    inside = plots["year"].between(first, last)
    if years or inside.all():
        return plots
    left = plots["year"][~inside]
    ends = [span(end.min(), end.max()) for end in (left[left < first], left[left > last]) if len(end)]
    limiting = [described[name] for name, (start, end) in spans.items() if start == first or end == last]
    why = (
        "under half the plots of a usual year"
        if len(spans) == 1
        else f"not every state has half its usual plots (full years: {listing(limiting)})"
    )
    notes.warn(
        f"Left out {' and '.join(ends)} ({counted(len(left), 'plot')}) as too thin: {why}. "
        f"--years {plots['year'].min()}-{plots['year'].max()} keeps all."
    )
    return plots[inside]


def _full_span(visits: pd.Series) -> tuple[int, int]:
    """The first and last year that are not thin, from the year of each of a state's visits."""
    counts = visits.value_counts()
    usual = counts[counts >= _STRAY * counts.max()].median()
    full = counts.index[counts >= _THIN * usual]
    return int(full.min()), int(full.max())


def _shared(spans: list[tuple[int, int]]) -> tuple[int, int]:
    """The years that all spans share; if those are too few for a trend, the years of any."""
    starts, ends = zip(*spans, strict=True)
    if min(ends) - max(starts) + 1 >= _FEWEST_SHARED:
        return max(starts), min(ends)
    return min(starts), max(ends)
