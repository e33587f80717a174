"""From one set of FIA tables to the carbon of each plot visit, or the rule that removed it."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from countycarbon.errors import InputError
from countycarbon.messages.wording import counted
from countycarbon.responses import pool_parts
from countycarbon.sources.fia import design
from countycarbon.sources.fia import trees as fia_trees
from countycarbon.sources.fia.pools import IN_TREES, condition_columns, in_conditions, whole_sums
from countycarbon.sources.fia.stages import Progress
from countycarbon.sources.fia.table_sets import TableSet
from countycarbon.sources.fia.tables import FiaTable

MG_PER_HA_PER_POUND_PER_ACRE = 0.001120851

RULES = {
    "repeated": "given twice",
    "annual": "not annual inventory (ANN_INVENTORY, P3_OZONE_IND)",
    "cycle": "off the inventory's cycle (INVYR 9999, SUBCYCLE 99)",
    "quality": "not a production plot (QA_STATUS)",
    "kind": "periodic or modelled (KINDCD)",
    "sampled": "not sampled (PLOT_STATUS_CD)",
    "place": "no year or county (MEASYEAR, COUNTYCD)",
    "conditions": "conditions missing from COND",
    "land": "no sampled land (COND_STATUS_CD 4, 5)",
    "intensity": "off the base grid (INTENSITY)",
    "pool": "no value for the pool in COND",
    "trees": "trees do not match COND (BALIVE)",
}
"""Why a visit is left out, in the order the rules are applied."""

_PLOT_REQUIRED = ("CN", "STATECD", "COUNTYCD", "MEASYEAR", "PLOT_STATUS_CD")


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The choices that `import_fia` offers."""

    pools: tuple[str, ...]
    all_intensities: bool
    coordinates: bool
    trust_trees: bool
    progress: Progress | None


def chosen_pools(pool: str | Iterable[str], *, below_ground: bool) -> tuple[str, ...]:
    """The pools that the two options ask for."""
    return pool_parts([*pool_parts(pool), "roots"] if below_ground else pool)


def needed_tables(pools: Iterable[str]) -> tuple[str, ...]:
    """The tables without which these pools cannot be summed."""
    return ("PLOT", "COND", "TREE") if IN_TREES.keys() & pools else ("PLOT", "COND")


@dataclass
class Outcome:
    """What became of one set of tables.

    Attributes:
        visits: by CN: `state, county, year, carbon`; `rule`, the first that removed it or "";
            `planned`, whether it belongs to the sample, visited or not; perhaps `longitude, latitude`;
            the plot's shares in sampled `land` and `unsampled`, the share of that land in `forest`, and
            the least `owner` group; `annual`, whether it is a production plot of the annual design; and
            the columns of `design.places`.
        trees: how many trees were used and left out.
        old_equations: by state, where the tables tell.
        repeats: whether some table lists a row twice, so that TREE may.
        warnings: what the user should know.
    """

    label: str
    visits: pd.DataFrame = field(default_factory=pd.DataFrame)
    trees: Counter[str] = field(default_factory=Counter)
    old_equations: dict[float, bool] = field(default_factory=dict)
    repeats: bool = False
    warnings: list[str] = field(default_factory=list)


def follow(recipe: Recipe, source: TableSet) -> Outcome:
    """Apply the recipe to one set of tables."""
    outcome = Outcome(source.label)
    needed = needed_tables(recipe.pools)
    source.require(needed)
    plots = _read_plots(source.tables["PLOT"], recipe, outcome)
    conditions = _read_conditions(source.tables["COND"], recipe, outcome)
    if strays := conditions.PLT_CN[plots.index.get_indexer(conditions.PLT_CN) < 0].nunique():
        outcome.warnings.append(
            f"COND has {strays:,} plots that PLOT lacks. Unless you chose the plots, PLOT is cut off."
        )
    cover = _cover(conditions).reindex(plots.index)
    fails = design.failures(
        plots,
        source.tables.get("SURVEY"),
        outcome.warnings,
        recipe.progress,
        all_intensities=recipe.all_intensities,
    )
    in_sample = ~fails.any(axis=1)
    fails["sampled"] = ~plots.PLOT_STATUS_CD.isin([1, 2])
    fails["place"] = plots[["STATECD", "COUNTYCD", "MEASYEAR"]].isna().any(axis=1)
    fails["conditions"] = ~((cover.whole - 1).abs() < 0.02)
    fails["land"] = ~(cover.land > 0)
    outcome.visits = visits = design.places(plots)
    visits[["land", "unsampled", "owner"]] = cover[["land", "unsampled", "owner"]]
    visits["forest"] = (cover.forest / cover.land).clip(upper=1)
    visits["annual"] = ~fails[["annual", "quality", "kind"]].any(axis=1)
    visits["rule"] = _first_failure(fails)
    visits["planned"] = in_sample & ~visits.reason.isin(design.NOT_PLANNED)
    _check_conditions(visits, source.tables["COND"], outcome.warnings)

    kept = visits.index[visits.rule == ""]
    forest = conditions[(conditions.COND_STATUS_CD == 1) & (kept.get_indexer(conditions.PLT_CN) >= 0)]
    pounds = in_conditions(forest, recipe.pools, source.tables["COND"].label).reindex(kept, fill_value=0.0)
    visits.loc[kept[pounds.isna()], "rule"] = "pool"
    if "TREE" in needed:
        table, said = source.tables["TREE"], len(outcome.warnings)
        try:
            pounds += _in_trees(outcome, table, kept, forest, recipe)
        except fia_trees.SurplusError:
            # Looking for repeated trees is slow, so it waits for a sign of them.
            if outcome.repeats or not fia_trees.identity(table):
                raise
            outcome.repeats, outcome.warnings = True, outcome.warnings[:said]
            pounds += _in_trees(outcome, table, kept, forest, recipe)
    visits["carbon"] = pounds * MG_PER_HA_PER_POUND_PER_ACRE / cover.land
    if recipe.coordinates:
        visits[["longitude", "latitude"]] = plots[["LON", "LAT"]]
    return outcome


def _in_trees(
    outcome: Outcome, table: FiaTable, kept: pd.Index, forest: pd.DataFrame, recipe: Recipe
) -> pd.Series:
    """The pounds per acre that TREE gives the kept plots, once it is checked against COND."""
    trees = fia_trees.tally(table, kept, forest, recipe.pools, recipe.progress, once=outcome.repeats)
    outcome.trees = trees.counts
    _check_carbon(trees.counts, table, outcome.warnings)
    recorded = whole_sums(forest.get("BALIVE", np.nan) * forest.CONDPROP_UNADJ, forest.PLT_CN)
    forested = trees.sums.loc[recorded.index].assign(recorded=recorded)
    pools = [pool for pool in recipe.pools if pool in IN_TREES]
    fia_trees.refuse_empty(forested, pools, table.label)
    if forested.alive.any():
        empty = [pool for pool in pools if not forested[pool].any()]
        outcome.warnings += [f"No tree adds to the pool {pool}. Is TREE filtered?" for pool in empty]
    unchecked = recipe.trust_trees or "DIA" not in table.columns or recorded.isna().mean() > 0.5
    if outcome.repeats and unchecked and not fia_trees.identity(table):
        raise InputError(
            f"PLOT or COND lists rows twice, and without a CN column nothing tells whether {table.label} "
            "does. If you joined several downloads, give them as separate files instead."
        )
    by_state = dict(list(forested.groupby(outcome.visits.state)))
    for state, sums in by_state.items():
        if (old := fia_trees.has_old_equations(sums, table)) is not None:
            outcome.old_equations[state] = old
    if recipe.trust_trees:
        outcome.warnings.append(
            f"TREE was not checked against COND. {(forested.alive == 0).sum():,} of {len(forested):,} "
            "forested plots have no live trees in it, and count as zeros."
        )
    else:
        _check_trees(outcome, by_state.values(), table)
    return trees.sums[pools].sum(axis=1)


def _read_plots(table: FiaTable, recipe: Recipe, outcome: Outcome) -> pd.DataFrame:
    required: tuple[str, ...] = _PLOT_REQUIRED
    if recipe.coordinates:
        required += ("LON_PUBLIC", "LAT_PUBLIC") if "LON_PUBLIC" in table.columns else ("LON", "LAT")
    plots = table.read(required, design.COLUMNS, recipe.progress, key="CN")
    plots = plots.rename(columns={"LON_PUBLIC": "LON", "LAT_PUBLIC": "LAT"})
    if plots.empty:
        raise InputError(f"{table.label} has no rows. Download it again.")
    return _distinct(plots, ["CN"], table, outcome).set_index("CN")


def _read_conditions(table: FiaTable, recipe: Recipe, outcome: Outcome) -> pd.DataFrame:
    required = ("PLT_CN", "CONDID", "COND_STATUS_CD", "CONDPROP_UNADJ", *condition_columns(recipe.pools))
    optional = ("BALIVE", "OWNGRPCD") if recipe.all_intensities else ("BALIVE",)
    conditions = table.read(required, optional, recipe.progress, key="PLT_CN")
    return _distinct(conditions, ["PLT_CN", "CONDID"], table, outcome)


def _distinct(frame: pd.DataFrame, key: list[str], table: FiaTable, outcome: Outcome) -> pd.DataFrame:
    """The rows, each once. Two that share a key and differ in a column used are refused."""
    if not frame.duplicated(key).any():
        return frame
    distinct = frame.drop_duplicates()
    if len(clashing := distinct[key[0]][distinct.duplicated(key)]):
        raise InputError(
            f"{table.label} lists {key[0]} {clashing.iloc[0]!r} more than once, with different values. "
            "A spreadsheet has rounded its keys, or it joins two releases: use one, as it was downloaded."
        )
    outcome.repeats = True
    outcome.warnings.append(
        f"Left out {counted(len(frame) - len(distinct), 'repeated row')} of {table.name}."
    )
    return distinct


def _cover(conditions: pd.DataFrame) -> pd.DataFrame:
    """Each plot's share in all its conditions, sampled land, forest and what was not sampled; its owner."""
    share, status = conditions.CONDPROP_UNADJ, conditions.COND_STATUS_CD
    kinds = {"land": [1, 2, 3], "forest": [1], "unsampled": [5]}
    parts = pd.DataFrame({name: share.where(status.isin(codes)) for name, codes in kinds.items()})
    by_plot = parts.assign(whole=share, owner=conditions.get("OWNGRPCD", np.nan)).groupby(conditions.PLT_CN)
    return by_plot[["whole", *kinds]].sum().assign(owner=by_plot.owner.min())


def _first_failure(fails: pd.DataFrame) -> np.ndarray:
    rules = [rule for rule in RULES if rule in fails]
    failed = fails[rules].to_numpy(bool)
    return np.array([*rules, ""], dtype=object)[np.where(failed.any(axis=1), failed.argmax(axis=1), -1)]


def _check_conditions(visits: pd.DataFrame, table: FiaTable, warnings: list[str]) -> None:
    """Refuse a COND table that is cut off or holds only forest: its gaps are not a random sample."""
    sampled = visits[visits.rule.isin(["conditions", "land", "intensity", ""])]
    lacking = (sampled.rule == "conditions").groupby(sampled.state).agg(["sum", "size"])
    if (lacking["sum"] > fia_trees.tolerated(lacking["size"])).any():
        raise InputError(
            f"{table.label} lacks conditions for {lacking['sum'].sum():,} of {len(sampled):,} sampled plots. "
            "It is cut off, filtered or from another release. Download all the tables again."
        )
    if count := lacking["sum"].sum():
        warnings.append(f"Left out {count:,} plots whose conditions in COND do not add up to a whole plot.")


def _check_carbon(counts: Counter[str], table: FiaTable, warnings: list[str]) -> None:
    lacking = counts["no_carbon"] + counts["no_factor"]
    if lacking > counts["used"] and lacking > 10:
        raise InputError(
            f"{table.label}: {lacking:,} of {lacking + counts['used']:,} live trees have no CARBON_AG or "
            "TPA_UNADJ, so their plots would pass for bare ground. Download it again."
        )
    if lacking:
        warnings.append(
            f"{lacking:,} live trees have no CARBON_AG or TPA_UNADJ, and add nothing to their plots."
        )
    if counts["repeated"]:
        warnings.append(f"Left out {counted(counts['repeated'], 'repeated row')} of {table.name}.")
    if counts["no_roots"]:
        warnings.append(f"{counts['no_roots']:,} live trees have no CARBON_BG, so their roots add nothing.")


def _check_trees(outcome: Outcome, states: Iterable[pd.DataFrame], table: FiaTable) -> None:
    """Leave out or refuse plots whose trees are lost, state by state."""
    lost = bare = 0
    for found in states:
        wrong = fia_trees.mismatched(found, table.label)
        outcome.visits.loc[wrong.index[wrong], "rule"] = "trees"
        lost += int(wrong.sum())
        if found.recorded.isna().mean() > 0.5:
            fia_trees.refuse_treeless(found, table.label)
        bare += int((found.recorded.isna() & (found.rows == 0)).sum())
    if lost:
        outcome.warnings.append(
            f"Left out {lost:,} forested plots whose trees do not give the basal area in COND. "
            "If TREE is cut off, download it again."
        )
    if bare:
        outcome.warnings.append(
            f"{bare:,} forested plots have no trees and count as zeros. Without BALIVE in COND, "
            "they cannot be told from plots lost from a cut-off TREE table."
        )
