"""The account of an import: what each filter removed, and what the result can be trusted for."""

from collections import Counter

import pandas as pd

from countycarbon.sources.fia.recipe import RULES, Recipe

_CHECKS = ("repeated", "place", "conditions", "trees")
"""Rules that sound tables never trigger, listed only if they removed something."""


def describe(visits: pd.DataFrame, trees: Counter[str], recipe: Recipe) -> str:
    """The report on these visits, as lines of plain text."""
    lines = _filters(visits, recipe)
    kept = visits[visits.rule == ""]
    if len(kept):
        lines += [_trees(trees), _result(kept, recipe), _unsampled(visits[visits.planned])]
    return "\n".join(lines)


def _filters(visits: pd.DataFrame, recipe: Recipe) -> list[str]:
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
    return lines


def _trees(trees: Counter[str]) -> str:
    return (
        f"Trees: {trees['used']:,} used; left out {trees['not_live']:,} not alive, "
        f"{trees['not_forest']:,} off forest land and {trees['no_factor'] + trees['no_carbon']:,} "
        "without TPA_UNADJ or CARBON_AG."
    )


def _result(kept: pd.DataFrame, recipe: Recipe) -> str:
    counties = len(kept[["state", "county"]].drop_duplicates())
    pool = "above and below ground" if recipe.below_ground else "above ground"
    return (
        f"Kept {len(kept):,} plots in {counties:,} {'county' if counties == 1 else 'counties'}, "
        f"{kept.year.min():.0f} to {kept.year.max():.0f}; {(kept.carbon == 0).mean():.0%} are zeros. "
        f"They average {kept.carbon.mean():.2f} Mg C/ha in live trees {pool}, over all land, forest or not."
    )


def _unsampled(planned: pd.DataFrame) -> str:
    missed = planned.rule == "sampled"
    text = f"{missed.sum():,} of {len(planned):,} planned visits ({missed.mean():.1%}) were not sampled"
    by_state = missed.groupby(planned.state).mean()
    if len(by_state) > 1:
        text += f", {by_state.min():.1%} to {by_state.max():.1%} by state"
    return (
        f"{text}. Such plots are mostly forest, so means and totals run low." if missed.any() else f"{text}."
    )
