"""The optional columns of a plot table: `plot`, `survey_weight`, `forest` and `pool`.

A table may have a column of such a name that means something else. It is then ignored with a warning.
"""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api.extensions import ExtensionArray

from countycarbon.cells.numbers import is_blank, numbers
from countycarbon.errors import InputError
from countycarbon.formats.column_names import key
from countycarbon.formats.table import MISSING, Table, plain
from countycarbon.formats.text_columns import TEXT, as_text, each_cell, release, which
from countycarbon.responses import parse_pool

_MARKED = r"^[='\"]+(\d+)$"
_WHOLE = r"^0*(\d+?)(?:[.,]0*)?$"
_ROUNDED = r"^\d[.,]\d+[eE]\+\d+$"
_BLOCK = 1 << 19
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
        release()
    return details, used


def _ids(table: Table, name: str, position: np.ndarray, year: np.ndarray) -> ExtensionArray:
    """Text, missing where a row has no id. 7, 007 and 7.0 are one plot."""
    column = table.column(name)
    if pd.api.types.is_numeric_dtype(column):
        codes, texts = table.distinct(name)
        cells = pa.chunked_array([pa.array(texts, TEXT).take(codes)])
    else:
        cells = as_text(column)
    rounded = which(lambda text: pc.match_substring_regex(text, _ROUNDED), cells)
    table.refuse(rounded, name, "has lost digits in a spreadsheet, so it no longer names one plot.")
    ids = each_cell(_id, cells)
    problem = "is there twice for one place and year, so it does not name one plot."
    table.refuse(_again(ids, position, year) & (position >= 0), name, problem)
    return pd.array(ids, dtype="str")


def _id(text: pa.Array) -> pa.Array:
    if pc.all(pc.and_not(pc.ascii_is_decimal(text), pc.starts_with(text, "0"))).as_py():
        return text
    number = pc.replace_substring_regex(pc.replace_substring_regex(text, _MARKED, r"\1"), _WHOLE, r"\1")
    return pc.if_else(pc.is_in(pc.utf8_lower(text), pa.array(MISSING)), None, number)


def _again(ids: pa.ChunkedArray, position: np.ndarray, year: np.ndarray) -> np.ndarray:
    """Whether an earlier row has the same place, year and id. To hash all ids would take too much memory."""
    again = np.zeros(len(ids), bool)
    shares = len(ids) // _BLOCK + 1
    share = (position + year) % shares
    for rows in (share == number for number in range(shares)):
        plot = pc.dictionary_encode(ids.filter(rows).combine_chunks()).indices.fill_null(-1).to_numpy()
        visits = pd.DataFrame({"position": position[rows], "year": year[rows], "plot": plot})
        again[rows] = visits.duplicated().to_numpy() & (plot >= 0)
    return again


def _weights(table: Table, name: str, inside: np.ndarray) -> np.ndarray:
    weights = numbers(table, name)
    table.refuse(inside & ~(weights > 0), name, "is not a positive number, which a weight must be.")
    return weights


def _shares(table: Table, name: str, inside: np.ndarray, carbon: np.ndarray) -> np.ndarray:
    worded = plain(table.column(name).iloc[0]).lower() in _TRUTHS
    codes, texts = table.distinct(name) if worded else (np.empty(0, int), [])
    if worded and all(text.lower() in _TRUTHS for text in texts):
        shares = np.array([_TRUTHS[text.lower()] for text in texts])[codes]
    else:
        shares = numbers(table, name, ceiling=1 + _ROUNDING)
    table.refuse(inside & ~((shares >= 0) & (shares <= 1 + _ROUNDING)), name, "is not a share from 0 to 1.")
    table.refuse(inside & (shares == 0) & (carbon > 0), name, "says no forest, but the plot has carbon.")
    return np.minimum(shares, 1) + 0.0


def _pool(table: Table, name: str) -> str:
    codes, texts = table.distinct(name)
    try:
        pools = np.array([parse_pool(text) for text in texts])
    except InputError as error:
        raise InputError(f"{table.label}: {error}") from error
    table.refuse(
        (pools != pools[0])[codes], name, f"differs from {pools[0]} above, but a table holds one pool."
    )
    return str(pools[0])
