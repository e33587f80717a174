"""A study's covariates together: from the user's tables, an earlier study and the library."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from countycarbon.errors import InputError
from countycarbon.files.downloads import DownloadError
from countycarbon.formats.table import Reading, Table
from countycarbon.geography.states import split_list
from countycarbon.inputs.covariates import Offer, choose
from countycarbon.messages.notes import Notes
from countycarbon.messages.wording import listing, shortened
from countycarbon.sources.fia.stages import Progress
from countycarbon.study.covariate_values import (
    check_collinearity,
    check_variation,
    read_grid,
    refuse_duplicates,
    running_total,
)
from countycarbon.study.gaps import Filling, is_level
from countycarbon.study.library.catalog import COVARIATES
from countycarbon.study.library.values import library_values
from countycarbon.study.origin import Origin


@dataclass(frozen=True, kw_only=True)
class Request:
    """The options of `load_study` that concern covariates."""

    use: str | Iterable[str] | None
    filling: Filling
    running_total: str | Iterable[str] | None
    progress: Progress | None


def gather(
    origin: Origin,
    given: Sequence[Offer],
    chosen: np.ndarray,
    years: np.ndarray,
    request: Request,
    reading: Reading,
) -> tuple[dict[str, np.ndarray], tuple[str, ...]]:
    """Each covariate's values by (county, year), and the names of those that are mostly interpolated."""
    notes, library = reading.notes, _library_offers(origin, given, request, reading)
    as_written = {id(offer): replace(offer) for offer in given}
    used = choose(given, [*origin.offers, *library.values()], request.use, notes)
    summed = _summed(request.running_total, used)
    columns, interpolated = {}, []
    for offer in used:
        name, own = offer.name, id(offer) in as_written
        if offer is library.get(name):
            values = _from_library(name, chosen, years, request, notes)
            if values is None:
                continue
            smooth = COVARIATES[name].interpolated
        else:
            grid = read_grid(offer, origin.place_map, chosen, years, inherited=not own)
            if own and name in summed:
                # Choosing it has averaged a year's dates, and a total of means is not the table's total.
                refuse_duplicates(as_written[id(offer)], origin.place_map, chosen)
            if name in summed:
                values, drawn = running_total(grid, years, request.filling)
            else:
                values, drawn = grid.filled(years, request.filling, summed=False)
            before = origin.study.interpolated if origin.study and not own else ()
            smooth = bool(drawn.mean() > 0.5) or name in before
        check_variation(offer, values, origin.place_map.noun, own=own)
        columns[name] = values + 0.0  # Adding zero turns -0.0 into 0.0.
        if smooth:
            interpolated.append(name)
    check_collinearity(columns, notes)
    return columns, tuple(interpolated)


def _library_offers(
    origin: Origin, given: Sequence[Offer], request: Request, reading: Reading
) -> dict[str, Offer]:
    """Offers without cells, for the library's names that no table has: only those chosen are fetched."""
    taken = {offer.name.casefold() for offer in (*origin.offers, *given)}
    table, rows = Table(frame=pd.DataFrame(), label="The library", reading=reading), np.empty(0, int)
    # With --use, being a default only lists a name among the choices.
    return {
        name: Offer(name, table, rows, None, {}, request.use is not None or name in origin.defaults)
        for name in COVARIATES
        if origin.place_map.bundled and name not in taken
    }


def _from_library(
    name: str, chosen: np.ndarray, years: np.ndarray, request: Request, notes: Notes
) -> np.ndarray | None:
    """The values; None if they cannot be fetched and were not asked for."""
    try:
        return library_values(name, chosen, years, notes, request.progress)
    except DownloadError as error:
        if request.use is not None:
            raise DownloadError(
                f"There is no covariate '{name}' in your tables, and the library's cannot be fetched. "
                f"{error} Connect to the internet once, give it with --covariates, or drop it from --use."
            ) from error
        notes.warn(
            f"Went on without {COVARIATES[name].title.lower()} ({name}), which could not be fetched. {error} "
            "Load the data again with a network to include it."
        )
        return None


def _summed(names: str | Iterable[str] | None, used: Sequence[Offer]) -> set[str]:
    """The covariates that `--running-total` names."""
    offers = {offer.name.casefold(): offer for offer in used}
    entries = [names] if isinstance(names, str) else [str(name) for name in names or ()]
    wanted = [
        name for entry in entries for name in ([entry] if entry.casefold() in offers else split_list(entry))
    ]
    for name in wanted:
        if name.casefold() not in offers or is_level(offers[name.casefold()]):
            events = [offer.name for offer in used if not is_level(offer)]
            advice = f"Choose from: {listing(events, 20)}" if events else "Give their table with --covariates"
            raise InputError(
                f"--running-total {shortened(name)} is not a covariate of events in use. {advice}."
            )
    return {offers[name.casefold()].name for name in wanted}
