"""Putting plots, covariates and a map together as a study."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from countycarbon.errors import InputError
from countycarbon.formats.table import Reading, Table
from countycarbon.geography.place_map import PlaceMap
from countycarbon.inputs.adjacency import read_adjacency
from countycarbon.inputs.covariates import Offer, numeric_extras, read_covariates
from countycarbon.messages.notes import Notes
from countycarbon.messages.wording import listing
from countycarbon.study import scope
from countycarbon.study.covariate_set import Request, gather
from countycarbon.study.gaps import events_advice, is_level
from countycarbon.study.origin import Origin
from countycarbon.study.plot_order import sorted_plots
from countycarbon.study.study import Study


def assemble(
    origin: Origin,
    tables: Sequence[Table],
    neighbors: Table | None,
    reading: Reading,
    *,
    states: list[str] | None,
    years: tuple[int, int] | None,
    request: Request,
) -> Study:
    """The study of an origin's plots with these covariate tables and neighbours."""
    place_map, plots, notes, earlier = origin.place_map, origin.plots, reading.notes, origin.study
    state = place_map.table["state"]
    wanted = _wanted(origin, states)
    kept = scope.keep_plots(plots, wanted, years, notes)
    if earlier:
        years = years or (earlier.years[0], earlier.years[-1])
    elif place_map.bundled and states is None:
        wanted = state.isin(state.iloc[np.flatnonzero(np.bincount(plots.position[kept]))]).to_numpy()
    all_years = scope.study_years(plots, kept, years, notes)
    studied = set(state[wanted].unique())

    read = [read_covariates(table, place_map, studied) for table in tables]
    # A table of events lists only where something happened, and says nothing of which counties are meant.
    framing = [
        (table, covered, offers)
        for table, (covered, offers) in zip(tables, read, strict=True)
        if not request.filling.zero or any(map(is_level, offers))
    ]
    if framing and not origin.whole_states:
        wanted = _restricted(origin, wanted, kept, *framing[0])
    chosen = np.flatnonzero(wanted)
    scope.check_size(chosen, all_years, place_map)
    scope.check_plots(plots, kept, chosen, place_map, notes)
    given = [offer for _, offers in read for offer in offers]
    values, interpolated = gather(origin, given, chosen, all_years, request, reading)

    pairs = read_adjacency(neighbors, place_map, chosen, studied) if neighbors else origin.pairs
    counties = place_map.table[["fips", "county", "state", "area_ha"]].iloc[chosen].reset_index(drop=True)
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
        plots=sorted_plots(plots, kept, place_map),
        covariates=pd.DataFrame(cells | {name: column.ravel() for name, column in values.items()}),
        adjacency=_adjacency(place_map, chosen, pairs, notes),
        simulated=bool(marked or (earlier and earlier.simulated)),
        shapes=_shapes(origin, chosen),
        notes=(*notes.publish(earlier.notes if earlier else ()), *filter(None, [origin.report])),
        pool=plots.pool,
        interpolated=interpolated,
        total_note=earlier.total_note if earlier else "",
    )


def _wanted(origin: Origin, states: list[str] | None) -> np.ndarray:
    """Whether each place of the place map is open to the study."""
    place_map = origin.place_map
    wanted = np.ones(len(place_map.table), bool) if states is None else place_map.select(states)
    if origin.places is None:
        return wanted
    held = np.isin(np.arange(len(wanted)), origin.places)
    state = place_map.table["state"]
    if states is not None and (absent := sorted(set(state[wanted]) - set(state[held]))):
        raise InputError(
            f"{origin.name} does not cover {listing(absent)}. Choose --states from "
            f"{listing(state[held].unique())}."
        )
    return wanted & held


def _restricted(
    origin: Origin,
    wanted: np.ndarray,
    kept: np.ndarray,
    table: Table,
    covered: np.ndarray,
    offers: list[Offer],
) -> np.ndarray:
    """The `wanted` places that a covariate table has `covered`."""
    try:
        return scope.restrict_to_table(
            wanted, covered, table.label, origin.plots, kept, origin.place_map, table.reading.notes
        )
    except InputError as error:
        numeric = [offer for offer in offers if offer.default] or numeric_extras(offers)[-1:]
        if not numeric or any(map(is_level, numeric)):
            raise
        raise InputError(f"{error} {events_advice(numeric[0])}") from None


def _adjacency(place_map: PlaceMap, chosen: np.ndarray, pairs: np.ndarray, notes: Notes) -> pd.DataFrame:
    adjacency, links = place_map.adjacency(chosen, pairs)
    if links:
        described = [
            f"{place_map.describe(one)} to {place_map.table['fips'].iloc[other]}" for one, other in links
        ]
        notes.warn(
            f"Linked {place_map.count(len(links))} without a neighbour to the nearest: {listing(described)}."
        )
    return adjacency


def _shapes(origin: Origin, chosen: np.ndarray) -> tuple[bytes, ...] | None:
    if origin.place_map.bundled:
        return None
    if origin.study and origin.study.shapes:
        return tuple(origin.study.shapes[position] for position in chosen)
    from countycarbon.inputs.areas import stored_shapes

    return stored_shapes(origin.place_map.shapes()[chosen])
