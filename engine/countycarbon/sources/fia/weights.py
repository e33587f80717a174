"""How many planned visits each kept visit stands for.

Three corrections multiply: for field plots that were not sampled, for extra plots that cover only
some land, and for years in which office and field work were out of step.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

_CHANCE_PRIOR, _DESIGN_PRIOR = 20, 1
"""The `prior` of `_rates`: which plots are missed is partly chance, where extra plots lie is by design."""

_UNEVEN_Z = 3
_MOST_FOR_A_YEAR = 3
"""The largest factor that balancing a year puts on a visit. A year that needs more counts for less."""

_LEAST_WEIGHT = 0.001
_USED = [
    "state",
    "unit",
    "county",
    "year",
    "plot",
    "rule",
    "land",
    "unsampled",
    "forest",
    "owner",
    "office",
    "extra",
]


class Weights(NamedTuple):
    """The weights of the kept visits in their order, and what went into them.

    Attributes:
        uneven_states: those whose extra plots were weighed down to the base grid.
        years: by state and year: its `visits`, and the share of forest plots `seen` and `due`.
    """

    values: np.ndarray
    uneven_states: list[float]
    years: pd.DataFrame


def weigh(planned: pd.DataFrame) -> Weights:
    """Weigh the kept ones among these planned `Outcome.visits`, which also have their `plot` id."""
    planned = planned[_USED].assign(panel=planned.panel.fillna(planned.year)).reset_index(drop=True)
    kept = planned[planned.rule == ""]
    weight = kept.land * (1 + _missed_per_sampled(planned).reindex(kept.index, fill_value=0.0))
    uneven = _uneven_states(kept)
    if uneven:
        weight *= _to_base_grid(kept[kept.state.isin(uneven)], weight).reindex(kept.index, fill_value=1.0)
    factor, years = _in_step(kept, weight)
    return Weights((weight * factor).round(6).clip(lower=_LEAST_WEIGHT).to_numpy(), uneven, years)


def _missed_per_sampled(planned: pd.DataFrame) -> pd.Series:
    """For field plots, the area that was not sampled for each unit that was.

    Extra plots have a rate of their own, since they often lie on public land, where nobody denies access.
    """
    field = planned[~planned.office]
    used = field.rule.isin(["", "land"])
    missed = field.unsampled.where(used, 1.0)
    return _rates(missed, 1 - missed, field, ["state", "extra"], _CHANCE_PRIOR)


def _rates(
    top: pd.Series, bottom: pd.Series, visits: pd.DataFrame, whole: list[str], prior: float
) -> pd.Series:
    """For each visit, `top` per unit of `bottom` in its county, times a factor for its panel.

    A county is drawn towards its survey unit, a unit and a panel towards the `whole` that they are part
    of: halfway, if it has `prior` visits. In each whole, the rates times `bottom` add up to `top`.
    """

    def cells(*keys: str) -> np.ndarray:
        return visits.groupby([*whole, *keys], dropna=False, sort=False).ngroup().to_numpy()

    def total(values: np.ndarray, cell: np.ndarray) -> np.ndarray:
        return np.bincount(cell, values)[cell]

    def ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
        return np.divide(above, below, out=np.zeros(len(above)), where=below > 0)

    tops, bottoms, everywhere = top.to_numpy(float), bottom.to_numpy(float), cells()
    rate = overall = ratio(total(tops, everywhere), total(bottoms, everywhere))
    for cell in (cells("unit"), cells("unit", "county")):
        rate = (total(tops, cell) + prior * rate) / (total(bottoms, cell) + prior)
    for cell, added in ((cells("panel"), prior * overall), (everywhere, 0)):
        rate = rate * ratio(total(tops, cell) + added, total(rate * bottoms, cell) + added)
    return pd.Series(rate, index=visits.index)


def _kinds_of_land(kept: pd.DataFrame) -> pd.Series:
    """The public owner's group (10, 20, 30), or else 1 for a plot with forest and 0 for one without."""
    return kept.owner.where(kept.owner < 40, (kept.forest > 0).astype(float))


def _uneven_states(kept: pd.DataFrame) -> list[float]:
    """The states in which some kind of land has more of the extra plots, or fewer, than chance gives."""
    if not kept.extra.any():
        return []
    plots = kept[kept["plot"].isna() | ~kept["plot"].duplicated()]
    uneven = []
    for state, extra in plots.extra.groupby(plots.state):
        kinds = extra.groupby(_kinds_of_land(plots.loc[extra.index])).agg(["sum", "size"])
        share, n = extra.mean(), kinds["size"]
        variance = n * share * (1 - share) * (1 - n / len(extra))
        if ((kinds["sum"] - n * share).abs() - 0.5 > _UNEVEN_Z * np.sqrt(variance)).any():
            uneven.append(state)
    return uneven


def _to_base_grid(kept: pd.DataFrame, weight: pd.Series) -> pd.Series:
    """Factors that give each kind of land the share that it has on the base grid, and keep a state's sum."""
    kept, weight = kept.assign(kind=_kinds_of_land(kept)), weight[kept.index]
    factor = 1 / (
        1 + _rates(weight * kept.extra, weight * ~kept.extra, kept, ["state", "kind"], _DESIGN_PRIOR)
    )
    before, after = (values.groupby(kept.state).transform("sum") for values in (weight, weight * factor))
    return factor * before / after


def _on_field_calendar(kept: pd.DataFrame) -> pd.Series:
    """The visits that wait for a crew: to plots that have forest, or had it at an earlier visit.

    Other plots are quick to judge even in the field, and get done early or late like office plots.
    Without ids, any field plot may have had forest, if the table tells field from office.
    """
    forested = kept.forest > 0
    had_forest = kept.year > kept.year.where(forested).groupby(kept["plot"]).transform("min")
    unknown = kept["plot"].isna() & kept.office.groupby(kept.state).transform("any")
    return forested | (~kept.office & (had_forest | unknown))


def _in_step(kept: pd.DataFrame, weight: pd.Series) -> tuple[pd.Series, pd.DataFrame]:
    """Factors that give each year the share of field plots that its panels have, and `Weights.years`.

    The share of forest among a year's field plots is kept, so forest that the crews find gone stays
    gone. All of a year's plots without forest stand in for its office plots, of which it may have none.
    """
    forested, field = kept.forest > 0, _on_field_calendar(kept)
    parts = pd.DataFrame({"all": weight, "field": weight * field, "forest": weight * forested, "visits": 1})
    panel = parts.groupby([kept.state, kept.panel]).transform("sum")
    # The panels due in a year are those of its field visits, or of its office visits if it has no others.
    voice = weight * (field | ~field.groupby([kept.state, kept.year]).transform("any"))
    parts = parts.assign(voice=voice, due=voice * panel.field / panel["all"])
    years = parts.groupby([kept.state, kept.year]).sum()
    seen = years.forest / years["all"]
    due = years.due / years.voice * (years.forest / years.field).fillna(1.0)

    # A class that is absent counts as half a visit: the more were due, the less the year weighs.
    half = 0.5 / years.visits
    with_forest = due / seen.where(seen > 0, half)
    without = (1 - due) / (1 - seen).where(seen < 1, half)
    excess = np.maximum(np.maximum(with_forest, without) / _MOST_FOR_A_YEAR, 1)
    at = years.index.get_indexer(pd.MultiIndex.from_frame(kept[["state", "year"]]))
    factor = np.where(forested, (with_forest / excess).to_numpy()[at], (without / excess).to_numpy()[at])
    return pd.Series(factor, index=kept.index), years[["visits"]].assign(seen=seen, due=due)
