"""Putting plots, covariates and a map together as a study."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from countycarbon.errors import InputError
from countycarbon.geography.atlas import Atlas
from countycarbon.inputs import scope
from countycarbon.inputs.adjacency import read_adjacency
from countycarbon.inputs.covariates import choose, read_covariates
from countycarbon.inputs.grid import check_collinearity, grid
from countycarbon.inputs.notes import Notes, listing
from countycarbon.inputs.origin import Origin, standing_offers
from countycarbon.inputs.plots import Plots
from countycarbon.inputs.table import Reading, Table
from countycarbon.study import Study


def assemble(
    origin: Origin,
    tables: Sequence[Table],
    neighbors: Table | None,
    reading: Reading,
    *,
    states: list[str] | None,
    years: tuple[int, int] | None,
    use: str | Iterable[str] | None,
    fill: bool,
) -> Study:
    """The study of an origin's plots with these covariate tables and neighbours."""
    atlas, plots, notes, earlier = origin.atlas, origin.plots, reading.notes, origin.study
    state = atlas.table["state"]
    wanted = _wanted(origin, states)
    kept = scope.keep_plots(plots, wanted, years, notes)
    if earlier:
        years = years or (earlier.years[0], earlier.years[-1])
    elif atlas.bundled and states is None:
        wanted = state.isin(state.iloc[np.flatnonzero(np.bincount(plots.position[kept]))]).to_numpy()
    all_years = scope.study_years(plots, kept, years, notes)
    studied = set(state[wanted].unique())

    read = [read_covariates(table, atlas, studied) for table in tables]
    if tables and not earlier:
        wanted = scope.restrict_to_table(wanted, read[0][0], tables[0].label, plots, kept, atlas, notes)
    chosen = np.flatnonzero(wanted)
    scope.check_size(chosen, all_years, atlas)
    scope.check_plots(plots, kept, chosen, atlas, notes)
    given = [offer for _, offers in read for offer in offers]
    used = choose(given, standing_offers(origin, reading), use, notes)
    values = {offer.name: grid(offer, atlas, chosen, all_years, fill) for offer in used}
    check_collinearity(values, notes)

    pairs = read_adjacency(neighbors, atlas, chosen, studied) if neighbors else origin.pairs
    counties = atlas.table[["fips", "county", "state", "area_ha"]].iloc[chosen].reset_index(drop=True)
    cells = {"fips": counties["fips"].array.repeat(len(all_years)), "year": np.tile(all_years, len(chosen))}
    marked = [table.label for table in (plots.table, *tables) if table and table.is_simulated()]
    if marked:
        notes.warn(f"{listing(marked)}: marked as simulated, so the results are labelled as simulated.")
    if earlier and earlier.simulated:
        notes.info(f"{origin.name} is simulated, and says nothing about real forests.")
    return Study(
        name=origin.name,
        counties=counties,
        years=tuple(all_years.tolist()),
        plots=_sorted_plots(plots, kept, atlas),
        covariates=pd.DataFrame(cells | {name: column.ravel() for name, column in values.items()}),
        adjacency=_adjacency(atlas, chosen, pairs, notes),
        simulated=bool(marked or (earlier and earlier.simulated)),
        shapes=_shapes(origin, chosen),
        notes=notes.publish(earlier.notes if earlier else ()),
    )


def _wanted(origin: Origin, states: list[str] | None) -> np.ndarray:
    """Whether each place of the atlas is open to the study."""
    atlas = origin.atlas
    wanted = np.ones(len(atlas.table), bool) if states is None else atlas.select(states)
    if origin.places is None:
        return wanted
    held = np.isin(np.arange(len(wanted)), origin.places)
    state = atlas.table["state"]
    if states is not None and (absent := sorted(set(state[wanted]) - set(state[held]))):
        raise InputError(
            f"{origin.name} does not cover {listing(absent)}. Choose --states from "
            f"{listing(state[held].unique())}."
        )
    return wanted & held


def _sorted_plots(plots: Plots, kept: np.ndarray, atlas: Atlas) -> pd.DataFrame:
    cell, carbon = plots.position[kept] * 10_000 + plots.year[kept], plots.carbon[kept]
    step = np.diff(cell)
    if not ((step > 0) | ((step == 0) & (np.diff(carbon) >= 0))).all():
        # Carbon's rank fits beside the cell in one integer, which sorts several times faster than two keys.
        order = np.argsort(carbon)
        cell, rank = np.divmod(np.sort(cell[order] * len(order) + np.arange(len(order))), len(order))
        carbon = carbon[order[rank]]
    position, year = np.divmod(cell, 10_000)
    return pd.DataFrame({"fips": atlas.table["fips"].array.take(position), "year": year, "carbon": carbon})


def _adjacency(atlas: Atlas, chosen: np.ndarray, pairs: np.ndarray, notes: Notes) -> pd.DataFrame:
    adjacency, links = atlas.adjacency(chosen, pairs)
    if links:
        described = [f"{atlas.describe(one)} to {atlas.table['fips'].iloc[other]}" for one, other in links]
        notes.warn(
            f"Linked {atlas.count(len(links))} without a neighbour to the nearest: {listing(described)}."
        )
    return adjacency


def _shapes(origin: Origin, chosen: np.ndarray) -> tuple[bytes, ...] | None:
    if origin.atlas.bundled:
        return None
    if origin.study and origin.study.shapes:
        return tuple(origin.study.shapes[position] for position in chosen)
    from countycarbon.inputs.areas import stored_shapes

    return stored_shapes(origin.atlas.shapes()[chosen])
