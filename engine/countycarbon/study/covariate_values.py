"""A covariate's value in every county and year of a study, and the checks on those values."""

import numpy as np

from countycarbon.cells.numbers import numbers
from countycarbon.errors import InputError
from countycarbon.geography.place_map import PlaceMap
from countycarbon.inputs.covariates import Offer
from countycarbon.messages.notes import Notes
from countycarbon.messages.wording import listing
from countycarbon.study.gaps import Filling, Grid, is_level, table_years

_EXACT, _NEARLY = 1e-6, 0.02


def read_grid(
    offer: Offer, place_map: PlaceMap, chosen: np.ndarray, years: np.ndarray, *, inherited: bool
) -> Grid:
    """What a table says of a covariate, for the `chosen` positions of the place map."""
    inside = np.isin(offer.position, chosen)
    county = np.searchsorted(chosen, offer.position[inside])
    refuse_duplicates(offer, place_map, chosen)
    cells = np.column_stack([_values(offer, column, inside) for column in offer.columns.values()])[inside]
    headed = years if None in offer.columns else np.array(list(offer.columns))
    dates = headed[None, :] if offer.year is None else offer.year[inside, None]
    stated = np.unique(dates)
    known = np.full((len(chosen), len(stated)), np.nan)
    known[county[:, None], np.searchsorted(stated, dates)] = cells
    return Grid(
        offer=offer, place_map=place_map, chosen=chosen, stated=stated, known=known, inherited=inherited
    )


def running_total(grid: Grid, years: np.ndarray, filling: Filling) -> tuple[np.ndarray, np.ndarray]:
    """As `Grid.filled`, with each year's value added to all before it, from the table's first year."""
    offer, dated = grid.offer, table_years(grid.offer)
    if dated is None:
        raise InputError(
            f"{offer.table.label}: {offer.name} has no years to add up. Add a column of years, or drop "
            "--running-total."
        )
    if grid.inherited and (np.diff(grid.known) >= 0).all():
        raise InputError(
            f"{offer.table.label}: {offer.name} never falls, and may be a running total already. Drop "
            "--running-total, or give the yearly table again with --covariates."
        )
    since = np.arange(min(dated[0], years[0]), years[-1] + 1)
    values, interpolated = grid.filled(since, filling, summed=True)
    offer.table.reading.notes.info(
        f"{offer.name} is a running total: each year holds the sum from {dated[0]} up to and with that year."
    )
    return values.cumsum(axis=1)[:, -len(years) :], interpolated[:, -len(years) :]


def check_variation(offer: Offer, values: np.ndarray, noun: str, *, own: bool) -> None:
    """Refuse a constant, and warn of values that explain little or, in a user's `own` table, look wrong."""
    subject, notes = f"{offer.table.label}: {offer.name}", offer.table.reading.notes
    if np.ptp(values) <= max(1e-12 * np.abs(values).max(), 1e-100):
        raise InputError(
            f"{subject} is the same ({values.flat[0]:g}) in every {noun} and year, and a constant explains "
            "nothing. Leave it out with --use."
        )
    if not np.ptp(values, axis=0).any():
        notes.warn(f"{subject} differs only between years, which the model already allows for.")
    if own and offer.name == "tcc" and values.max() <= 1:
        notes.warn(
            f"{subject} is never above 1 and looks like a fraction. The model expects "
            "percent: multiply it by 100."
        )


def check_collinearity(values: dict[str, np.ndarray], notes: Notes) -> None:
    """Refuse a covariate that is a linear function of others, and warn of one that nearly is."""
    if len(values) < 2:
        return
    names = list(values)
    centred = np.column_stack([column.ravel() - column.mean() for column in values.values()])
    triangle = np.asarray(np.linalg.qr(centred / np.linalg.norm(centred, axis=0), mode="r"))
    for last in range(1, len(names)):
        unexplained = abs(triangle[last, last]) if last < len(triangle) else 0
        if unexplained < _NEARLY:
            weights = np.abs(np.linalg.lstsq(triangle[:, :last], triangle[:, last], rcond=None)[0])
            others = listing(
                name for name, weight in zip(names, weights, strict=False) if weight > 0.01 * weights.max()
            )
            problem = (
                f"collinear with {others}, so their effects cannot be told apart. Leave one out with --use."
            )
            if unexplained < _EXACT:
                raise InputError(f"The covariate {names[last]} is {problem}")
            notes.warn(f"The covariate {names[last]} is nearly {problem}")


def refuse_duplicates(offer: Offer, place_map: PlaceMap, chosen: np.ndarray) -> None:
    """Refuse a table with two rows for one of the `chosen` places in one year."""
    rows = np.flatnonzero(np.isin(offer.position, chosen))
    year = np.zeros(len(rows), int) if offer.year is None else offer.year[rows]
    _, first, cell = np.unique(offer.position[rows] * 10_000 + year, return_index=True, return_inverse=True)
    again = np.flatnonzero(first[cell] != np.arange(len(rows)))
    if len(again):
        row, earlier = rows[again[0]], rows[first[cell[again[0]]]]
        when = "" if offer.year is None else f" in {offer.year[row]}"
        advice = (
            "Keep one row." if when else "Keep one row, or name the column of years with --column year=NAME."
        )
        if not is_level(offer):
            advice += " If each row is an event, add them up into one."
        raise offer.table.error(
            row,
            f"{place_map.noun} {place_map.describe(offer.position[row])}{when} is a duplicate of "
            f"{offer.table.where(earlier)}. {advice}",
            rows=len(again),
        )


def _values(offer: Offer, column: str, inside: np.ndarray) -> np.ndarray:
    table, percent = offer.table, offer.name == "tcc"
    values = numbers(table, column, ceiling=100 if percent else np.inf)
    if percent:
        problem = "is not a canopy cover from 0 to 100 percent. In rasters, 254 and 255 are not data."
        table.refuse(inside & ((values < 0) | (values > 100)), column, problem)
    return values
