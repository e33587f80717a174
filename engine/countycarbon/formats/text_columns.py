"""Columns of text in little memory: one that repeats its cells holds each only once."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa

TEXT = pa.large_string()  # As pandas keeps text, so that it need not be copied.
REPEATED = pa.dictionary(pa.int32(), TEXT)
_WORTH_RELEASING = 1 << 27


def as_text(column: pd.Series) -> pa.ChunkedArray:
    """A column's cells in blocks, which `each_cell` works through."""
    cells = pa.array(column) if isinstance(column.dtype, pd.CategoricalDtype) else pa.array(column, TEXT)
    return cells if isinstance(cells, pa.ChunkedArray) else pa.chunked_array([cells])


def each_cell(change: Callable[[pa.Array], pa.Array], cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """The cells changed a block at a time, so that the steps on the way never hold the whole column."""
    blocks = [
        change(block.dictionary.cast(TEXT)).take(block.indices)
        if isinstance(block, pa.DictionaryArray)
        else change(block)
        for block in cells.chunks
    ]
    return pa.chunked_array(blocks or [change(pa.array([], TEXT))])


def which(test: Callable[[pa.Array], pa.Array], cells: pa.ChunkedArray) -> np.ndarray:
    """Whether each cell passes a test. A missing one does not."""
    return each_cell(test, cells).fill_null(False).to_numpy()


def release() -> None:
    """Hand back the memory that Arrow has freed, which NumPy could not use otherwise."""
    pool = pa.default_memory_pool()
    if pool.max_memory() > _WORTH_RELEASING:
        pool.release_unused()
