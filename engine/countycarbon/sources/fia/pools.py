"""Where FIA's tables hold each pool of carbon."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from countycarbon.errors import InputError

POUNDS_PER_TON = 2000

IN_TREES = {"live": ("CARBON_AG",), "roots": ("CARBON_BG",), "standing-dead": ("CARBON_AG", "CARBON_BG")}
"""Columns of TREE, in pounds per tree."""

IN_CONDITIONS = {
    "down-dead": ("CARBON_DOWN_DEAD",),
    "litter": ("CARBON_LITTER",),
    "understory": ("CARBON_UNDERSTORY_AG", "CARBON_UNDERSTORY_BG"),
    "soil": ("CARBON_SOIL_ORG",),
}
"""Columns of COND, in short tons per acre of the condition."""


def condition_columns(pools: Sequence[str]) -> list[str]:
    """The columns of COND that these pools add up."""
    return [column for pool in pools for column in IN_CONDITIONS.get(pool, ())]


def in_conditions(forest: pd.DataFrame, pools: Sequence[str], label: str) -> pd.Series:
    """By plot, the pounds per acre that its `forest` conditions hold; missing if one lacks a value."""
    tons = forest[condition_columns(pools)]
    for name, values in tons.items():
        refuse_impossible(values.to_numpy(), str(name), label)
        if values.isna().mean() > 0.5:
            raise InputError(
                f"{label}: {values.isna().sum():,} of {len(values):,} forest conditions have no {name}. "
                "FIA does not give every pool for every place and release: choose another pool."
            )
    pounds = tons.sum(axis=1, skipna=False) * forest.CONDPROP_UNADJ * POUNDS_PER_TON
    return whole_sums(pounds, forest.PLT_CN)


def whole_sums(values: pd.Series, plots: pd.Series) -> pd.Series:
    """Each plot's sum, missing where any of its values is."""
    by_plot = values.groupby(plots)
    return by_plot.sum().where(by_plot.count() == by_plot.size())


def refuse_impossible(values: np.ndarray, column: str, label: str) -> None:
    """Refuse an amount that is negative or infinite, as a code for no data would be."""
    if (wrong := (values < 0) | np.isinf(values)).any():
        raise InputError(f"{label}: column {column} holds {values[wrong][0]:g}. Leave missing values empty.")
