"""Summing the TREE table by plot as it streams past, and telling whether it is whole."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from countycarbon.errors import InputError
from countycarbon.sources.fia.keys import Seen, refuse_rounded, tidy
from countycarbon.sources.fia.pools import IN_TREES, refuse_impossible
from countycarbon.sources.fia.stages import Progress
from countycarbon.sources.fia.tables import FiaTable

REQUIRED = ("PLT_CN", "CONDID", "STATUSCD", "TPA_UNADJ", "CARBON_AG")
OPTIONAL = ("DIA", "DRYBIO_AG")

_SQUARE_FEET_PER_SQUARE_INCH_OF_DIAMETER = np.pi / 4 / 144
_SUMS = ("rows", "alive", "unmeasured", "basal_area", "biomass", *IN_TREES)
_NOT_WHOLE = (
    "It is cut off, filtered, doubled or from another release. Download all the tables again, or add "
    "--trust-trees if you know it to be as you want it."
)


class SurplusError(InputError):
    """TREE has more trees than COND accounts for."""


def tolerated(plots: int | pd.Series) -> float | pd.Series:
    """How many of a state's plots may disagree between tables: 2%, or one or two of a small number."""
    return np.maximum(0.02 * plots, np.clip(0.1 * plots, 1, 2))


def identity(trees: FiaTable) -> list[str]:
    """The columns that tell one tree from another that is just like it, if the table has them."""
    return next((key for key in (["CN"], ["SUBP", "TREE"]) if set(key) <= set(trees.columns)), [])


@dataclass(frozen=True)
class Tally:
    """What the trees add up to.

    Attributes:
        sums: by plot: `rows` of any kind; trees `alive` on forest, and those `unmeasured` for basal
            area; per acre, their `basal_area` (ft²), `biomass` and each pool's carbon (lb).
        counts: how many trees of these plots were used, and how many each rule left out.
    """

    sums: pd.DataFrame
    counts: Counter[str]


def tally(
    trees: FiaTable,
    plots: pd.Index,
    forest: pd.DataFrame,
    pools: Sequence[str],
    progress: Progress | None,
    *,
    once: bool,
) -> Tally:
    """Sum the trees on `forest` conditions (`PLT_CN`, `CONDID`) of these plots, for these pools.

    With `once`, a row that repeats another in its `identity` and all columns used is left out.
    """
    carbon = [column for pool in pools for column in IN_TREES.get(pool, ())]
    dead = "standing-dead" in pools
    required = list(dict.fromkeys([*REQUIRED, *carbon]))
    columns = trees.choose(required, (*OPTIONAL, "STANDING_DEAD_CD") if dead else OPTIONAL)
    keys = {key: position for position, key in enumerate(plots.tolist())}
    on_forest = pd.Index(_condition_keys(plots.get_indexer(forest.PLT_CN), forest.CONDID.to_numpy()))
    sums = {name: np.zeros(len(plots)) for name in _SUMS}
    counts: Counter[str] = Counter()
    seen, naming = Seen(), identity(trees) if once else []
    for batch in trees.batches([*columns, *naming], progress):
        plot = _positions(batch["PLT_CN"], keys)
        wanted = plot >= 0
        if not wanted.all():
            refuse_rounded(batch["PLT_CN"], "PLT_CN", trees.label)
        if naming:
            new = seen.first_time(batch) | _unnamed(batch.select(naming))
            counts["repeated"] += int((wanted & ~new).sum())
            wanted &= new
        plot, tree = plot[wanted], {name: batch[name].to_numpy()[wanted] for name in columns[1:]}
        for name in required[REQUIRED.index("TPA_UNADJ") :]:
            refuse_impossible(tree[name], name, trees.label)
        live = tree["STATUSCD"] == 1
        in_forest = on_forest.get_indexer(_condition_keys(plot, tree["CONDID"])) >= 0
        forested = live & in_forest
        expanded = forested & ~np.isnan(tree["TPA_UNADJ"])
        used = expanded & ~np.isnan(tree["CARBON_AG"])
        counts.update(
            not_live=int((~live).sum()),
            not_forest=int((live & ~forested).sum()),
            no_factor=int((forested & ~expanded).sum()),
            no_carbon=int((expanded & ~used).sum()),
            no_roots=int((used & np.isnan(tree["CARBON_BG"])).sum()) if "roots" in pools else 0,
            used=int(used.sum()),
        )
        _add(sums, plot, tree, forested, used)
        if dead:
            counts["dead"] += _add_dead(sums["standing-dead"], plot, tree, in_forest)
    return Tally(pd.DataFrame(sums, index=plots), counts)


def _positions(column: pa.ChunkedArray, keys: dict[str, int]) -> np.ndarray:
    """Each row's place in `keys`, or -1. Trees come in runs, so each distinct key is looked up once."""
    encoded = column.combine_chunks().fill_null("").dictionary_encode()
    distinct = np.array([keys.get(key, -1) for key in tidy(encoded.dictionary).to_pylist()], dtype=int)
    return distinct[encoded.indices.to_numpy()]


def _unnamed(identities: pa.Table) -> np.ndarray:
    return identities.to_pandas().isna().any(axis=1).to_numpy()


def _condition_keys(plot: np.ndarray, condition: np.ndarray) -> np.ndarray:
    """One number for a plot and a condition; CONDID has one digit."""
    return plot * 1000.0 + condition


def _add(
    sums: dict[str, np.ndarray],
    plot: np.ndarray,
    tree: dict[str, np.ndarray],
    forested: np.ndarray,
    used: np.ndarray,
) -> None:
    per_acre = tree["TPA_UNADJ"]
    basal_area = tree.get("DIA", np.nan) ** 2 * _SQUARE_FEET_PER_SQUARE_INCH_OF_DIAMETER * per_acre
    measured = forested & ~np.isnan(basal_area)
    np.add.at(sums["rows"], plot, 1.0)
    np.add.at(sums["alive"], plot[forested], 1.0)
    np.add.at(sums["unmeasured"], plot[forested & ~measured], 1.0)
    np.add.at(sums["basal_area"], plot[measured], basal_area[measured])
    for name, column in (("live", "CARBON_AG"), ("roots", "CARBON_BG"), ("biomass", "DRYBIO_AG")):
        if column in tree:
            np.add.at(sums[name], plot[used], np.nan_to_num(tree[column][used]) * per_acre[used])


def _add_dead(sums: np.ndarray, plot: np.ndarray, tree: dict[str, np.ndarray], in_forest: np.ndarray) -> int:
    """Add the standing dead trees, and count them. One that has fallen has no TPA_UNADJ."""
    standing = (tree["STATUSCD"] == 2) & (tree.get("STANDING_DEAD_CD", 1) != 0)
    pounds = (tree["CARBON_AG"] + np.nan_to_num(tree["CARBON_BG"])) * tree["TPA_UNADJ"]
    used = standing & in_forest & ~np.isnan(pounds)
    np.add.at(sums, plot[used], pounds[used])
    return int(used.sum())


def mismatched(sums: pd.DataFrame, label: str) -> pd.Series:
    """The forested plots of one state whose trees do not give the basal area that COND `recorded`.

    A table cut off between two rows parses without error, and its lost plots would pass for bare
    ground. COND's basal area is computed from the same trees, so it gives the loss away. It differs
    a little from the sum where a condition's share of the microplots is not its share of the plot.
    """
    comparable = sums.recorded.notna() & (sums.unmeasured == 0)
    found, expected = sums.basal_area[comparable], sums.recorded[comparable]
    far = ((found - expected).abs() > 10) & ((found < expected / 1.5) | (found > expected * 1.5))
    wrong = ((sums.recorded > 0) & (sums.alive == 0)) | far.reindex(sums.index, fill_value=False)
    # In a small state one plot can be a twentieth of the total.
    off_in_all = _differ(found, expected) and _differ(found[~wrong], expected[~wrong])
    if wrong.sum() > tolerated(len(wrong)) or wrong.all() or off_in_all:
        kind = SurplusError if found.sum() > expected.sum() else InputError
        raise kind(
            f"{label} does not match the COND table: {wrong.sum():,} of {len(wrong):,} forested plots lack "
            f"their trees or have too many, and the trees add up to {found.sum():,.0f} ft²/acre of basal "
            f"area where BALIVE gives {expected.sum():,.0f}. {_NOT_WHOLE}"
        )
    return wrong


def _differ(found: pd.Series, expected: pd.Series) -> bool:
    return bool(abs(found.sum() - expected.sum()) > max(0.05 * expected.sum(), 10))


def refuse_empty(forested: pd.DataFrame, pools: Sequence[str], label: str) -> None:
    """Refuse a table that gives no carbon to any forested plot, unless COND says that all are bare."""
    if forested[list(pools)].to_numpy().any() or (forested.recorded == 0).all():
        return
    if forested.rows.any():
        cause = (
            f"Its trees hold nothing for the pool {', '.join(pools)}: it is filtered, or a column is empty"
        )
    else:
        cause = "None of its rows has the key (PLT_CN) of such a plot: it is empty or from another release"
    raise InputError(
        f"{label} does not match the COND table: all {len(forested):,} forested plots would be zeros. "
        f"{cause}. Use all the tables as one download has them."
    )


def refuse_treeless(sums: pd.DataFrame, label: str) -> None:
    """The coarser check for a state without BALIVE: too many forested plots with no tree at all.

    Young and cleared stands have none, but they are few.
    """
    bare = int((sums.rows == 0).sum())
    if bare and (bare == len(sums) or bare > max(0.1 * len(sums), 4)):
        raise InputError(f"{label} has no trees for {bare:,} of {len(sums):,} forested plots. {_NOT_WHOLE}")


def has_old_equations(sums: pd.DataFrame, trees: FiaTable) -> bool | None:
    """Whether carbon comes from the equations before September 2023, or None if nothing tells.

    Those took carbon as exactly half of biomass; the newer ones (NSVB) use a fraction by species,
    and renamed the parts of a tree.
    """
    weighed = sums[sums.biomass > 0]
    if len(weighed):
        return bool(np.isclose(weighed.live / weighed.biomass, 0.5, atol=1e-5).mean() > 0.95)
    if {"DRYBIO_STEM", "DRYBIO_BRANCH"} & set(trees.columns):
        return False
    return True if {"DRYBIO_TOP", "DRYBIO_SAPLING"} & set(trees.columns) else None
