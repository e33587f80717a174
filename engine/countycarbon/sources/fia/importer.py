"""FIA's public tables to a plot table."""

import logging
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from countycarbon.errors import InputError
from countycarbon.responses import parse_pool
from countycarbon.sources.fia import table_sets
from countycarbon.sources.fia.recipe import Outcome, Recipe, chosen_pools, follow, needed_tables
from countycarbon.sources.fia.report import describe, filters, off_grid_hint
from countycarbon.sources.fia.revisits import fips, plot_ids
from countycarbon.sources.fia.stages import Progress
from countycarbon.sources.fia.weights import weigh

log = logging.getLogger("countycarbon")

Source = str | os.PathLike[str]


def import_fia(
    sources: Source | Sequence[Source] | Mapping[str, pd.DataFrame],
    *,
    all_intensities: bool = False,
    below_ground: bool = False,
    coordinates: bool = False,
    trust_trees: bool = False,
    pool: str | Iterable[str] = "live",
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Turn FIA's PLOT, COND, TREE and SURVEY tables into one row per plot visit.

    Args:
        sources: folders, DataMart's CSV files, their zips or SQLite files, for one state or many;
            or DataFrames by table name.
        all_intensities: keep the extra plots that some states and forests add to the base grid.
        below_ground: add "roots" to the pool.
        coordinates: add `longitude` and `latitude`, which FIA publishes fuzzed.
        trust_trees: take TREE as whole although it disagrees with COND, as when you chose its species.
        pool: live, roots, standing-dead, down-dead, litter, understory, soil or all; a list adds up.
        progress: called with `(stage, done, total)`; it may raise to cancel.

    Returns:
        `fips, year, carbon`: the pool's carbon in Mg C/ha of sampled land, zero where there is no
        forest. Then `plot`, the same for all visits to one place; `survey_weight`, how many planned
        visits the row stands for; `forest`, the share of the sampled land that is forest; and `pool`.
        `attrs["report"]` says what each filter removed, and `attrs["warnings"]` lists what to beware of;
        both are also logged.

    Raises:
        InputError: a table or column is missing, or the tables are damaged or do not belong together.
    """
    recipe = Recipe(
        all_intensities=all_intensities,
        pools=chosen_pools(pool, below_ground=below_ground),
        coordinates=coordinates,
        trust_trees=trust_trees,
        progress=progress,
    )
    if isinstance(sources, Mapping):
        outcomes = [follow(recipe, table_sets.from_frames(sources))]
    else:
        paths = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
        if not paths:
            raise InputError("Name a folder of FIA tables, a zip or a SQLite file.")
        outcomes = list(_outcomes(recipe, [Path(path).expanduser() for path in paths]))
        if not outcomes:
            raise InputError(f"Found no FIA table in {paths[0]}: it needs PLOT, COND and TREE.")
    _check_equations(outcomes)
    visits = _joined(outcomes)
    hint = off_grid_hint(visits)
    if not (visits.rule == "").any():
        problem = f"No plot of {outcomes[0].label} passes the filters. {hint}".strip()
        raise InputError(f"{problem}\n{filters(visits, recipe)}")
    planned = visits[visits.planned].assign(
        plot=plot_ids(visits[visits.annual & (visits.rule != "repeated")])
    )
    weights = weigh(planned)
    trees = sum((outcome.trees for outcome in outcomes), Counter())
    report = f"{filters(visits, recipe)}\n{describe(planned, weights, trees, recipe)}"
    warnings = [*filter(None, [hint]), *_warnings(outcomes)]
    for warning in warnings:
        log.warning("%s", warning)
    log.info("%s", report)
    plots = _plot_table(planned[planned.rule == ""], weights.values, parse_pool(recipe.pools))
    plots.attrs |= {"report": report, "warnings": warnings}
    return plots


def _outcomes(recipe: Recipe, paths: Sequence[Path]) -> Iterator[Outcome]:
    """Follow the recipe for each set of tables. CSV files win over a database that lies beside them."""
    sets, databases = table_sets.find(paths, needed_tables(recipe.pools))
    states: set[float] = set()
    for tables in sets:
        outcome = follow(recipe, tables)
        states.update(outcome.visits.state)
        yield outcome
    for database in databases:
        with database.opened() as found:
            if found is None:
                continue
            found.require(needed_tables(recipe.pools))
            if states and not database.named and set(_states_in(found, recipe)) <= states:
                log.info("Skipped %s: the CSV files cover its states.", database.path)
            else:
                yield follow(recipe, found)


def _states_in(source: table_sets.TableSet, recipe: Recipe) -> pd.Series:
    return source.tables["PLOT"].read(["STATECD"], [], recipe.progress).STATECD


def _check_equations(outcomes: Sequence[Outcome]) -> None:
    labels = {old: outcome.label for outcome in outcomes for old in outcome.old_equations.values()}
    if len(labels) == 2:
        raise InputError(
            f"{labels[True]} has FIA's carbon equations from before September 2023, and {labels[False]} "
            "the newer ones (NSVB). They give different carbon for the same tree and must not be mixed: "
            "download the older tables again."
        )
    for outcome in outcomes:
        if any(outcome.old_equations.values()):
            outcome.warnings.append(
                "Carbon is from FIA's equations before September 2023: do not mix it with newer downloads."
            )
        elif outcome.trees and not outcome.old_equations and len(outcomes) > 1:
            outcome.warnings.append(
                "Cannot tell which carbon equations were used. Do not mix downloads from before and after "
                "September 2023."
            )


def _joined(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """All visits; one that several sources hold counts once, provided that they agree on it."""
    visits = pd.concat([outcome.visits.assign(source=index) for index, outcome in enumerate(outcomes)])
    twice = visits[visits.index.duplicated(keep=False) & (visits.rule == "")]
    first = twice.groupby(level=0).transform("first")
    values = ["state", "county", "year", "carbon"]
    differs = ~np.isclose(twice[values], first[values], rtol=1e-4, atol=1e-4).all(axis=1)
    if differs.any():
        one, other = first[differs].iloc[0], twice[differs].iloc[0]
        raise InputError(
            f"Plot {other.name} is in {outcomes[one.source].label} and in {outcomes[other.source].label} "
            f"with different values ({one.carbon:.2f} and {other.carbon:.2f} Mg C/ha). They are different "
            "releases: give only the newer one."
        )
    # An extract that lacks a filter's column must not bring back a visit that fuller tables rule out.
    visits = visits.iloc[np.lexsort((visits.rule != "", visits.planned))]
    visits.loc[visits.index.duplicated(), ["rule", "planned"]] = ["repeated", False]
    return visits


def _warnings(outcomes: Sequence[Outcome]) -> Iterator[str]:
    """Each warning once, with the sources it concerns."""
    sources: dict[str, list[str]] = {}
    for outcome in outcomes:
        for warning in outcome.warnings:
            sources.setdefault(warning, []).append(outcome.label)
    for warning, labels in sources.items():
        more = f" and {len(labels) - 1} more" if len(labels) > 1 else ""
        yield f"{labels[0]}{more}: {warning}" if len(outcomes) > 1 else warning


def _plot_table(kept: pd.DataFrame, weights: np.ndarray, pool: str) -> pd.DataFrame:
    plots = pd.DataFrame({"fips": fips(kept), "year": kept.year.astype(int), "carbon": kept.carbon})
    plots = plots.join(kept.filter(["longitude", "latitude", "plot"]))
    plots = plots.assign(survey_weight=weights, forest=kept.forest)
    return plots.sort_values(list(plots.columns), ignore_index=True).assign(pool=pool)
