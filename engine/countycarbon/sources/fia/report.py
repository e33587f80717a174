"""The account of an import: what each filter removed, and what the result can be trusted for."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from countycarbon.geography.bundled import state_table
from countycarbon.messages.wording import counted, listing
from countycarbon.responses import POOLS, Quantity, parse_pool
from countycarbon.sources.fia.recipe import RULES, Recipe
from countycarbon.sources.fia.weights import Weights

_CHECKS = ("repeated", "place", "conditions", "pool", "trees")
"""Rules that sound tables never trigger, listed only if they removed something."""


def filters(visits: pd.DataFrame, recipe: Recipe) -> str:
    """A table of how many visits each rule removed."""
    removed, left = visits.rule.value_counts(), len(visits)
    width = max(map(len, RULES.values()))
    lines = [
        f"{'Plot visits':<{width}}  {'removed':>9} {'left':>9}",
        f"{'read':<{width}}  {'':>9} {left:>9,}",
    ]
    for rule, reason in RULES.items():
        count = int(removed.get(rule, 0))
        left -= count
        if count or not (rule in _CHECKS or (rule == "intensity" and recipe.all_intensities)):
            lines.append(f"{reason:<{width}}  {count:>9,} {left:>9,}")
    return "\n".join(lines)


def describe(planned: pd.DataFrame, weights: Weights, trees: Counter[str], recipe: Recipe) -> str:
    """What the kept ones among these planned visits hold, and how they are linked and weighed."""
    kept = planned[planned.rule == ""]
    lines = [
        _trees(trees, recipe),
        _result(kept, recipe),
        *Quantity(pool=parse_pool(recipe.pools)).caveats,
        _revisits(kept["plot"]),
        _unsampled(planned),
        _extra_plots(weights.uneven_states),
        *_calendar(weights.years),
        f"With survey_weight, from {weights.values.min():.2g} to {weights.values.max():.2g}, they "
        f"average {np.average(kept.carbon, weights=weights.values):.2f} Mg C/ha, and "
        f"{np.average(kept.forest, weights=weights.values):.0%} of the land is forest.",
    ]
    return "\n".join(filter(None, lines))


def off_grid_hint(visits: pd.DataFrame) -> str:
    """Advice for the states that have usable plots, but none on the base grid; else nothing."""
    off_grid = set(visits.state[visits.rule == "intensity"]) - set(visits.state[visits.rule == ""])
    states = listing(_state_names(sorted(off_grid)))
    return states and f"No plot of {states} is on the base grid: add --all-intensities to keep the others."


def _state_names(codes: Iterable[float]) -> list[str]:
    """Postal codes for these values of STATECD, where they are among the conterminous states'."""
    known = state_table()
    postal = dict(zip(known.code.astype(int), known.state, strict=True))
    return [postal.get(int(code), f"state {code:.0f}") for code in codes]


def _trees(trees: Counter[str], recipe: Recipe) -> str:
    parts = []
    if {"live", "roots"} & set(recipe.pools):
        parts.append(
            f"Trees: {trees['used']:,} used; left out {trees['not_live'] - trees['dead']:,} not alive, "
            f"{trees['not_forest']:,} off forest land and {trees['no_factor'] + trees['no_carbon']:,} "
            "without TPA_UNADJ or CARBON_AG."
        )
    if "standing-dead" in recipe.pools:
        parts.append(f"Standing dead trees: {trees['dead']:,} used.")
    return " ".join(parts)


def _result(kept: pd.DataFrame, recipe: Recipe) -> str:
    counties = len(kept[["state", "county"]].drop_duplicates())
    pool = " + ".join(POOLS[name].title.lower() for name in recipe.pools)
    return (
        f"Kept {len(kept):,} plots in {counties:,} {'county' if counties == 1 else 'counties'}, "
        f"{kept.year.min():.0f} to {kept.year.max():.0f}; {(kept.carbon == 0).mean():.0%} are zeros. "
        f"They average {kept.carbon.mean():.2f} Mg C/ha in {pool}, over all land, forest or not."
    )


def _revisits(ids: pd.Series) -> str:
    visits = ids.value_counts()
    linked = f"The visits are to {counted(len(visits), 'place')}, {(visits > 1).sum():,} of them revisited. "
    unknown = (
        f"{counted(ids.isna().sum(), 'visit')} cannot be linked: PLOT has no PLOT or PREV_PLT_CN column."
    )
    return (linked * bool(len(visits)) + unknown * bool(ids.isna().any())).strip()


def _unsampled(planned: pd.DataFrame) -> str:
    missed = planned.rule == "sampled"
    text = f"{missed.sum():,} of {len(planned):,} planned visits ({missed.mean():.1%}) were not sampled"
    by_state = missed.groupby(planned.state).mean()
    if len(by_state) > 1:
        text += f", {by_state.min():.1%} to {by_state.max():.1%} by state"
    if not missed.any():
        return f"{text}."
    told = planned.office.groupby(planned.state).any()[by_state > 0]
    text += ". Such plots are mostly forest"
    if told.any():
        text += ": survey_weight has the sampled field plots stand for them"
    if not told.all():
        text += (
            f". In {listing(_state_names(told.index[~told]))}, SAMP_METHOD_CD tells no office plots from "
            "field plots, so means and totals may run low"
        )
    return f"{text}."


def _extra_plots(states: list[float]) -> str:
    return (
        f"In {listing(_state_names(states))} the extra plots favour some owners or forest: survey_weight "
        "gives each kind of land its share of the base grid."
        if states
        else ""
    )


def _calendar(years: pd.DataFrame) -> Iterator[str]:
    """The years whose share of forest plots is off by more than two standard errors of a random sample."""
    off = years[
        (years.seen - years.due).abs() > 2 * np.sqrt(years.due * (1 - years.due) / years.visits) + 1e-9
    ]
    hopeless = off.seen.isin([0, 1])
    for chosen, sentence in (
        (
            off[~hopeless],
            "Office and field work were out of step in {}: survey_weight restores the panels' mix.",
        ),
        (
            off[hopeless],
            "Only forest plots, or none, were seen in {}. No weight mends that: fit other years.",
        ),
    ):
        if len(chosen):
            states, when = (chosen.index.get_level_values(level) for level in (0, 1))
            pairs = zip(_state_names(states), when, strict=True)
            yield sentence.format(listing(f"{state} {year:.0f}" for state, year in pairs))
