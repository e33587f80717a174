"""Which plots, years and counties a study is made of."""

from itertools import pairwise

import numpy as np

from countycarbon.errors import InputError
from countycarbon.formats import limits
from countycarbon.geography.place_map import PlaceMap
from countycarbon.inputs.plots import Plots
from countycarbon.messages.notes import Notes
from countycarbon.messages.wording import counted, listing, span

_LONG_GAP = 15
_FEW_PLOTS = 20


def keep_plots(plots: Plots, wanted: np.ndarray, years: tuple[int, int] | None, notes: Notes) -> np.ndarray:
    """Whether each plot lies in a `wanted` place and in the years."""
    in_states = (plots.position >= 0) & wanted[plots.position]
    if not in_states.any():
        raise InputError(f"{plots.label} has no plots in the states of --states. Correct or drop it.")
    if not in_states.all():
        notes.info(f"Left out {counted((~in_states).sum(), 'plot')} outside the chosen states (--states).")
    if years is None:
        return in_states
    kept = in_states & (plots.year >= years[0]) & (plots.year <= years[1])
    if not kept.any():
        found = span(plots.year[in_states].min(), plots.year[in_states].max())
        raise InputError(
            f"{plots.label} has no plots in {span(*years)}; they date from {found}. Correct --years."
        )
    if left := in_states.sum() - kept.sum():
        notes.info(f"Left out {counted(left, 'plot')} outside {span(*years)} (--years).")
    return kept


def study_years(plots: Plots, kept: np.ndarray, given: tuple[int, int] | None, notes: Notes) -> np.ndarray:
    """Every year from the first to the last."""
    sizes = np.bincount(plots.year[kept])
    seen = np.flatnonzero(sizes)
    if given is None:
        for before, after in pairwise(seen):
            earlier = sizes[:after].sum() / sizes.sum()
            if after - before > _LONG_GAP and not 0.05 < earlier < 0.95:
                stray = before if earlier < 0.5 else after
                raise plots.error(
                    (kept & (plots.year == stray)).argmax(),
                    f"the year {stray} lies {after - before} years from nearly all other plots and looks "
                    "mistyped. Correct it, or state the years to fit with --years.",
                )
    first, last = given or (seen[0], seen[-1])
    limits.check(last - first + 1, limits.YEARS, "years", span(first, last), "Narrow them with --years.")
    years = np.arange(first, last + 1)
    if len(empty := np.setdiff1d(years, seen)):
        notes.info(f"There are no plots in {listing(empty)}; those estimates rest on the other years.")
    return years


def restrict_to_table(
    wanted: np.ndarray,
    covered: np.ndarray,
    label: str,
    plots: Plots,
    kept: np.ndarray,
    place_map: PlaceMap,
    notes: Notes,
) -> np.ndarray:
    """The `wanted` places that are in the first covariate table, which must hold all that have plots."""
    listed = np.isin(np.arange(len(wanted)), covered)
    stranded = kept & ~listed[plots.position]
    if stranded.any():
        places = np.unique(plots.position[stranded])
        others = (
            f" So are {listing(place_map.table['fips'].iloc[places[places != plots.position[stranded][0]]])}."
            * (len(places) > 1)
        )
        raise plots.error(
            stranded.argmax(),
            f"{place_map.noun} {place_map.describe(plots.position[stranded][0])} has plots but is missing "
            f"from {label}.{others} Add it there, or remove its plots.",
        )
    if len(absent := np.flatnonzero(wanted & ~listed)):
        notes.warn(
            f"Left out {place_map.count(len(absent))} missing from {label}, also from totals: "
            f"{listing(place_map.table['fips'].iloc[absent])}."
        )
    return wanted & listed


def check_size(chosen: np.ndarray, years: np.ndarray, place_map: PlaceMap) -> None:
    """Refuse a map too small to borrow strength across, or a study too large to hold."""
    if len(chosen) < 2:
        raise InputError(
            f"The study has only one {place_map.noun}, {place_map.describe(chosen[0])}, but the model "
            "borrows strength from neighbours. Include at least two, also in the first covariate table."
        )
    size = len(chosen) * len(years)
    limits.check(
        size, limits.AREA_YEARS, f"{place_map.noun}-years", "The study", "Narrow --years or --states."
    )


def check_plots(
    plots: Plots, kept: np.ndarray, chosen: np.ndarray, place_map: PlaceMap, notes: Notes
) -> None:
    """Refuse plots that show no variation, and warn where estimates would not mean what they seem to."""
    carbon = plots.carbon[kept]
    if carbon.min() == carbon.max():
        what = (
            "only one plot"
            if len(carbon) == 1
            else f"{len(carbon):,} plots that are all {carbon[0] or 'zero'}"
        )
        raise InputError(
            f"{plots.label} has {what} in the chosen states and years, which says nothing about how carbon "
            "varies. Give more plots, or check the carbon column."
        )
    if carbon.min() > 0:
        notes.warn(
            f"{plots.label} holds no zeros. If it has forested plots only, the estimates are densities of "
            "forest land, and totals over all land are too high. Plots without forest count as 0. For "
            "carbon per hectare of forest, fit with --response forest-carbon."
        )
    if len(carbon) < _FEW_PLOTS:
        notes.warn(f"With only {len(carbon)} plots, the estimates rest mostly on the model's priors.")
    state = place_map.table["state"]
    sampled = np.flatnonzero(np.bincount(plots.position[kept]))
    if barren := sorted(set(state.iloc[chosen].unique()) - set(state.iloc[sampled].unique()) - {""}):
        notes.warn(f"There are no plots in {listing(barren)}; those estimates rest on other states.")
    if unsampled := len(chosen) - len(sampled):
        notes.info(
            f"No plots in {unsampled:,} of {place_map.count(len(chosen))}; "
            "those estimates rest on the others."
        )
