"""The optional columns of a plot table: `plot`, `survey_weight`, `forest` and `pool`.

A table may have a column of such a name that means something else. It is then ignored with a warning.
"""

import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd

from countycarbon.cells.numbers import is_blank, numbers
from countycarbon.errors import InputError
from countycarbon.formats.column_names import key
from countycarbon.formats.table import MISSING, Table
from countycarbon.responses import parse_pool

_WHOLE = re.compile(r"0*(\d+?)(?:[.,]0*)?")
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d+", re.IGNORECASE)
_TRUTHS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
# Shares of a plot that were rounded before they were added up may pass 1 by this much.
_ROUNDING = 1e-3


def read_details(
    table: Table, taken: Collection[str], position: np.ndarray, year: np.ndarray, carbon: np.ndarray
) -> tuple[dict[str, Any], list[str]]:
    """The optional columns that mean what their names say, and the table's own names for them.

    Columns that are `taken` have another use. Rows at `position` -1 are left out later, and not checked.
    """
    inside = position >= 0
    readers: dict[str, Callable[[str], Any]] = {
        "plot": lambda name: _ids(table, name, position, year),
        "survey_weight": lambda name: _weights(table, name, inside),
        "forest": lambda name: _shares(table, name, inside, carbon),
        "pool": lambda name: _pool(table, name),
    }
    details, used = {}, []
    for ours, read in readers.items():
        name = table.find([key(ours)])
        if name is None or name in taken:
            continue
        try:
            if not is_blank(table.column(name)):
                details[ours] = read(name)
                used.append(name)
        except InputError as error:
            table.reading.notes.warn(f"Ignored the column {name}. {error}")
    return details, used


def _ids(table: Table, name: str, position: np.ndarray, year: np.ndarray) -> np.ndarray:
    """Text, or None where a row has no id. 7, 007 and 7.0 are one plot."""
    codes, texts = table.distinct(name)
    rounded = np.array([_ROUNDED.fullmatch(text) is not None for text in texts])
    table.refuse(rounded[codes], name, "has lost digits in a spreadsheet, so it no longer names one plot.")
    ids = np.array([_id(text) for text in texts], dtype=object)
    plot = pd.factorize(ids)[0][codes]
    again = pd.DataFrame({"position": position, "year": year, "plot": plot}).duplicated().to_numpy()
    problem = "is there twice for one place and year, so it does not name one plot."
    table.refuse(again & (plot >= 0) & (position >= 0), name, problem)
    return ids[codes]


def _id(text: str) -> str | None:
    if text.lower() in MISSING:
        return None
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


def _weights(table: Table, name: str, inside: np.ndarray) -> np.ndarray:
    weights = numbers(table, name)
    table.refuse(inside & ~(weights > 0), name, "is not a positive number, which a weight must be.")
    return weights


def _shares(table: Table, name: str, inside: np.ndarray, carbon: np.ndarray) -> np.ndarray:
    codes, texts = table.distinct(name)
    if all(text.lower() in _TRUTHS for text in texts):
        shares = np.array([_TRUTHS[text.lower()] for text in texts])[codes]
    else:
        shares = numbers(table, name, ceiling=1 + _ROUNDING)
    table.refuse(inside & ~((shares >= 0) & (shares <= 1 + _ROUNDING)), name, "is not a share from 0 to 1.")
    table.refuse(inside & (shares == 0) & (carbon > 0), name, "says no forest, but the plot has carbon.")
    return np.minimum(shares, 1) + 0.0


def _pool(table: Table, name: str) -> str:
    codes, texts = table.distinct(name)
    try:
        pools = np.array([parse_pool(text) for text in texts])[codes]
    except InputError as error:
        raise InputError(f"{table.label}: {error}") from error
    table.refuse(pools != pools[0], name, f"differs from {pools[0]} above, but a table holds one pool.")
    return str(pools[0])
