"""From a variable's cells to one value for each place and year: no-data codes refused, dates averaged."""

from dataclasses import replace

import numpy as np
import pandas as pd

from countycarbon.cells.no_data import no_data_codes
from countycarbon.cells.numbers import numbers, withheld
from countycarbon.cells.years import is_month
from countycarbon.formats import column_names
from countycarbon.inputs.layouts import Variable
from countycarbon.messages.wording import counted, listing, option

_WHOLE = 0.95  # Of a year: 52 weeks of 53 are, and 11 months of 12 are not.
_MONTHS = 12


def yearly(variable: Variable, watched: np.ndarray) -> Variable:
    """The variable by whole years. Only rows in `watched` places can be at fault."""
    table, canopy = variable.table, variable.name == "tcc"
    inside = watched[variable.position]
    finer = variable.date is not None or any(stamp and stamp[1] for stamp in variable.columns)
    cells = {
        stamp: numbers(table, column, ceiling=100 if canopy else np.inf)
        for stamp, column in variable.columns.items()
    }
    # Canopy cover is held to its own range later, which a mean could slip through.
    if finer or not canopy:
        _refuse_codes(variable, np.column_stack(list(cells.values())), inside)
    marks = pd.concat([withheld(table.frame[column][inside]) for column in variable.columns.values()])
    if len(marks):
        table.reading.notes.warn(
            f"{table.label}: read {counted(len(marks), 'withheld value')} of {variable.name} as missing: "
            f"{listing(marks.unique(), 4)}."
        )
    if variable.name == table.unnamed != "tcc" and variable.is_bare():
        table.reading.notes.warn(
            f"{table.label} does not say what its columns of years hold, so they are called {variable.name}. "
            f"If that is canopy cover, add {option('--column', f'tcc={variable.name}')}."
        )
    if not finer:
        if _is_monthly(variable):
            table.reading.notes.warn(
                f"{table.label} has one month in each year, which stands for all twelve."
            )
        return variable
    rows = np.flatnonzero(inside)
    parts = [
        pd.DataFrame(
            {
                "row": rows,
                "place": variable.position[rows],
                "year": stamp[0] if stamp else np.asarray(variable.year)[rows],
                "value": values[rows],
            }
        )
        for stamp, values in cells.items()
    ]
    # A wide table's repeated rows stay apart, to be refused as the duplicates that they are.
    groups = pd.concat(parts).groupby(["row" if variable.date is None else "place", "year"], as_index=False)
    means = groups.agg(first=("row", "first"), value=("value", "mean"), dates=("value", "count"))
    _report_means(variable, means)
    first = means["first"].to_numpy()
    # Without the noise of summing, a mean is the same as one that was written down.
    frame = pd.DataFrame(
        {variable.name: [float(f"{mean:.14g}") for mean in means["value"]]}, table.frame.index[first]
    )
    return replace(
        variable,
        table=replace(table, frame=frame),
        position=variable.position[first],
        year=means["year"].to_numpy(),
        date=None,
        columns={None: variable.name},
    )


def _refuse_codes(variable: Variable, cells: np.ndarray, inside: np.ndarray) -> None:
    table, placed = variable.table, cells[variable.position >= 0]
    coded = np.isin(cells, no_data_codes(placed)) & inside[:, None]
    for column, wrong in zip(variable.columns.values(), coded.T, strict=True):
        problem = "looks like a code for no data: it stands apart from all the rest."
        table.refuse(wrong, column, f"{problem} Give the value, or empty the cell.")
    below, above = np.unique(placed[placed < 0]), np.unique(placed[placed >= 0])
    if len(below) == 1 and below[0] in (-1, -7, -8, -9) and len(above) >= 10 and (cells[inside] < 0).any():
        table.reading.notes.warn(
            f"{table.label}: {below[0]:g} is the only negative value of {variable.name}. If it is a code for "
            "no data, empty its cells."
        )


def _report_means(variable: Variable, means: pd.DataFrame) -> None:
    subject, notes = f"{variable.table.label}: {variable.name}", variable.table.reading.notes
    most = int(means["dates"].max()) if len(means) else 0
    if most > 1:
        notes.info(f"{subject} has up to {most:,} dates in a year, and was averaged over each year.")
    whole = max(most, _MONTHS) if _is_monthly(variable) else most
    short = means[means["dates"].between(1, _WHOLE * whole, inclusive="left")]
    if len(short):
        notes.warn(
            f"{subject} covers only part of {listing(np.unique(short['year']))} (as few as "
            f"{short['dates'].min()} of {whole} dates), so its mean may lean to one season."
        )


def _is_monthly(variable: Variable) -> bool:
    """Whether the table's rows or columns are months."""
    table = variable.table
    if variable.year is None:
        return any(stamp and len(stamp[1]) == 2 for stamp in variable.columns)
    month, time = table.find(column_names.MONTH), table.find(column_names.YEAR + column_names.DATE)
    return bool((month and any(table.distinct(month)[1])) or (time and is_month(table.distinct(time)[1][0])))
