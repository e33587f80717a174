"""Which of a table's columns measure something, and which only keep its books."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from countycarbon.cells.numbers import is_blank, is_numeric
from countycarbon.formats import column_names
from countycarbon.formats.column_names import key
from countycarbon.formats.table import Table
from countycarbon.geography.place_map import PlaceMap
from countycarbon.inputs.layouts import Variable

_SURE_ROWS = 20


def is_measure(variable: Variable, siblings: Collection[str], place_map: PlaceMap) -> bool:
    """Whether a variable is numeric, and is no id, code, coordinate, row number or margin of error."""
    name, table = variable.name, variable.table
    if name == "tcc" or (name == table.unnamed and variable.is_bare()):
        return True
    if column_names.is_bookkeeping(name) or key(name) == key(place_map.id_column):
        return False
    if column_names.is_uncertainty(name, siblings):
        return False
    if key(name) in ("x", "y") and table.find(["x"]) and table.find(["y"]):
        return False
    cells = [table.column(column) for column in variable.columns.values()]
    if not any(map(is_numeric, cells)):
        if all(map(is_blank, cells)):
            table.reading.notes.warn(f"{table.label}: column {name} is empty.")
        return False
    values = pd.to_numeric(cells[0], errors="coerce").to_numpy(float, na_value=np.nan)
    if np.isnan(values).all() or (values[np.isfinite(values)] % 1 != 0).any():
        return True
    return not (
        column_names.is_code(name)
        or _numbers_the_rows(name, values, table)
        or (place_map.bundled and _repeats_the_county(values, variable.position, place_map))
    )


def _numbers_the_rows(name: str, values: np.ndarray, table: Table) -> bool:
    """Whether whole numbers count the rows, by themselves or under a name that programs make up."""
    if len(values) < 3:
        return False
    steps = np.diff(values)
    leading = name == table.frame.columns[0]
    if column_names.is_made_up(name):
        return bool((steps > 0).all() or (np.diff(np.sort(values)) == 1).all())
    counting = bool((steps == 1).all()) and values[0] in (0, 1)
    if counting and not leading and len(values) >= _SURE_ROWS:
        table.reading.notes.warn(
            f"{table.label}: column {name} counts the rows. If it is no covariate, leave it out with --use."
        )
    return counting and leading


def _repeats_the_county(values: np.ndarray, position: np.ndarray, place_map: PlaceMap) -> bool:
    """Whether whole numbers are the rows' FIPS codes again, or the state's or county's part."""
    fips = place_map.table["fips"].to_numpy()[position[position >= 0]].astype(int)
    return len(fips) > 2 and any(
        (values[position >= 0] == part).mean() > 0.95 for part in (fips, *divmod(fips, 1000))
    )
