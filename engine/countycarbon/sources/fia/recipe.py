"""From one set of FIA tables to the carbon of each plot visit, or the rule that removed it."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from countycarbon.errors import InputError
from countycarbon.sources.fia import trees as fia_trees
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
    "trees": "trees do not match COND (BALIVE)",
}
"""Why a visit is left out, in the order the rules are applied."""

_DESIGN_RULES = ("annual", "cycle", "quality", "kind", "intensity")
_PLOT_REQUIRED = ("CN", "STATECD", "COUNTYCD", "MEASYEAR", "PLOT_STATUS_CD")
_PLOT_OPTIONAL = ("SRV_CN", "INVYR", "SUBCYCLE", "QA_STATUS", "KINDCD", "INTENSITY")


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The choices that `import_fia` offers."""

    all_intensities: bool
    below_ground: bool
    coordinates: bool
    trust_trees: bool


@dataclass
class Outcome:
    """What became of one set of tables.

    Attributes:
        visits: by CN: `state, county, year, carbon`; `rule`, the first that removed it or "";
            `planned`, whether it belongs to the sample, visited or not; perhaps `longitude, latitude`.
        trees: how many trees were used and left out.
        old_equations: by state, where the tables tell.
        warnings: what the user should know.
    """

    label: str
    visits: pd.DataFrame = field(default_factory=pd.DataFrame)
    trees: Counter[str] = field(default_factory=Counter)
    old_equations: dict[float, bool] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def follow(recipe: Recipe, source: TableSet) -> Outcome:
    """Apply the recipe to one set of tables."""
    outcome = Outcome(source.label)
    plots = _read_plots(source.tables["PLOT"], coordinates=recipe.coordinates)
    conditions = _read_conditions(source.tables["COND"])
    if strays := conditions.PLT_CN[plots.index.get_indexer(conditions.PLT_CN) < 0].nunique():
        outcome.warnings.append(
            f"COND has {strays:,} plots that PLOT lacks. Unless you chose the plots, PLOT is cut off."
        )
    cover = _cover(conditions).reindex(plots.index)
    fails = _design_failures(plots, source.tables.get("SURVEY"), recipe, outcome.warnings)
    fails["sampled"] = ~plots.PLOT_STATUS_CD.isin([1, 2])
    fails["place"] = plots[["STATECD", "COUNTYCD", "MEASYEAR"]].isna().any(axis=1)
    fails["conditions"] = ~((cover.whole - 1).abs() < 0.02)
    fails["land"] = ~(cover.land > 0)
    visits = pd.DataFrame({"state": plots.STATECD, "county": plots.COUNTYCD, "year": plots.MEASYEAR})
    visits["rule"] = _first_failure(fails)
    visits["planned"] = ~fails[list(_DESIGN_RULES)].any(axis=1)
    _check_conditions(visits, source.tables["COND"], outcome.warnings)

    kept = visits.index[visits.rule == ""]
    forest = conditions[(conditions.COND_STATUS_CD == 1) & (kept.get_indexer(conditions.PLT_CN) >= 0)]
    trees = fia_trees.tally(source.tables["TREE"], kept, forest, below_ground=recipe.below_ground)
    visits["carbon"] = (trees.sums.above + trees.sums.below) * MG_PER_HA_PER_POUND_PER_ACRE / cover.land
    if recipe.coordinates:
        visits[["longitude", "latitude"]] = plots[["LON", "LAT"]]
    outcome.visits, outcome.trees = visits, trees.counts
    _check_carbon(trees.counts, source.tables["TREE"], outcome.warnings)
    basal_area = (forest.get("BALIVE", np.nan) * forest.CONDPROP_UNADJ).groupby(forest.PLT_CN)
    recorded = basal_area.sum().where(basal_area.count() == basal_area.size())
    forested = trees.sums.loc[recorded.index].assign(recorded=recorded)
    by_state = dict(list(forested.groupby(visits.state)))
    for state, sums in by_state.items():
        if (old := fia_trees.has_old_equations(sums, source.tables["TREE"])) is not None:
            outcome.old_equations[state] = old
    if recipe.trust_trees:
        outcome.warnings.append(
            f"TREE was not checked against COND. {(forested.live == 0).sum():,} of {len(forested):,} "
            "forested plots have no live trees in it, and count as zeros."
        )
    else:
        _check_trees(outcome, by_state.values(), source.tables["TREE"])
    return outcome


def _read_plots(table: FiaTable, *, coordinates: bool) -> pd.DataFrame:
    required: tuple[str, ...] = _PLOT_REQUIRED
    if coordinates:
        required += ("LON_PUBLIC", "LAT_PUBLIC") if "LON_PUBLIC" in table.columns else ("LON", "LAT")
    plots = table.read(required, _PLOT_OPTIONAL).rename(columns={"LON_PUBLIC": "LON", "LAT_PUBLIC": "LAT"})
    if plots.empty:
        raise InputError(f"{table.label} has no rows. Download it again.")
    _refuse_repeats(plots, ["CN"], table)
    return plots.set_index("CN")


def _read_conditions(table: FiaTable) -> pd.DataFrame:
    conditions = table.read(("PLT_CN", "CONDID", "COND_STATUS_CD", "CONDPROP_UNADJ"), ("BALIVE",))
    _refuse_repeats(conditions, ["PLT_CN", "CONDID"], table)
    return conditions


def _refuse_repeats(frame: pd.DataFrame, key: list[str], table: FiaTable) -> None:
    """Rows cannot be told apart after the fact: the trees of such a table are likely doubled too."""
    repeated = frame[key[0]][frame.duplicated(key)]
    if len(repeated):
        example = repeated.iloc[0]
        cause = (
            "A spreadsheet has rounded its keys: use the file as it was downloaded"
            if "E+" in example
            else "If you joined several downloads, give them as separate files instead"
        )
        raise InputError(f"{table.label} lists {key[0]} {example!r} more than once. {cause}.")


def _cover(conditions: pd.DataFrame) -> pd.DataFrame:
    """Each plot's share in all its conditions, and in sampled land."""
    share = conditions.CONDPROP_UNADJ
    land = share.where(conditions.COND_STATUS_CD.isin([1, 2, 3]))
    return pd.DataFrame({"whole": share, "land": land}).groupby(conditions.PLT_CN).sum()


def _design_failures(
    plots: pd.DataFrame, surveys: FiaTable | None, recipe: Recipe, warnings: list[str]
) -> pd.DataFrame:
    """Which visits are outside the annual sample. A column or value that is absent removes nothing."""
    known = plots.join(_survey_flags(plots, surveys))
    absent: list[str] = []
    blanks: dict[str, pd.Series] = {}

    def outside(column: str, values: list, *, wanted: bool = True) -> pd.Series:
        if column not in known:
            absent.append(column)
            return pd.Series(False, index=plots.index)
        blank = known[column].isna() | known[column].isin([""])
        blanks[column] = blank
        return ~blank & (known[column].isin(values) != wanted)

    fails = pd.DataFrame(
        {
            "annual": outside("ANN_INVENTORY", ["Y"]) | outside("P3_OZONE_IND", ["N"]),
            "cycle": outside("INVYR", [9999], wanted=False) | outside("SUBCYCLE", [99], wanted=False),
            "quality": outside("QA_STATUS", [1, 7]),
            "kind": outside("KINDCD", [1, 2, 3]),
            "intensity": False if recipe.all_intensities else outside("INTENSITY", ["1", "01", "001"]),
        }
    )
    if absent:
        cause = (
            "there is no SURVEY table, or no such column" if surveys is None else "there is no such column"
        )
        warnings.append(f"Skipped the filter on {', '.join(absent)}: {cause}.")
    passing = ~fails.any(axis=1)
    for column, blank in blanks.items():
        if count := int((blank & passing).sum()):
            warnings.append(f"{count:,} visits have no {column}, and pass that filter.")
    return fails


def _survey_flags(plots: pd.DataFrame, surveys: FiaTable | None) -> pd.DataFrame:
    if surveys is None or "SRV_CN" not in plots:
        return pd.DataFrame(index=plots.index)
    flags = surveys.read(("CN",), ("ANN_INVENTORY", "P3_OZONE_IND")).drop_duplicates("CN").set_index("CN")
    return flags.reindex(plots.SRV_CN).set_axis(plots.index)


def _first_failure(fails: pd.DataFrame) -> np.ndarray:
    rules = [rule for rule in RULES if rule in fails]
    failed = fails[rules].to_numpy(bool)
    return np.array([*rules, ""], dtype=object)[np.where(failed.any(axis=1), failed.argmax(axis=1), -1)]


def _check_conditions(visits: pd.DataFrame, table: FiaTable, warnings: list[str]) -> None:
    """Refuse a COND table that is cut off or holds only forest: its gaps are not a random sample."""
    sampled = visits[visits.rule.isin(["conditions", "land", "intensity", ""])]
    lacking = (sampled.rule == "conditions").groupby(sampled.state).agg(["sum", "size"])
    if (lacking["sum"] > np.maximum(fia_trees.TOLERATED_SHARE * lacking["size"], 1)).any():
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
    if counts["no_roots"]:
        warnings.append(f"{counts['no_roots']:,} live trees have no CARBON_BG, and count above ground only.")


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
