"""Finding the table on a page: its header below any title, its rows above any footnotes."""

import re
from collections.abc import Iterable, Sequence
from itertools import takewhile, zip_longest
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from countycarbon.formats.column_names import BIOMASS, CARBON, key
from countycarbon.formats.table import MISSING, PADDING, WITHHELD
from countycarbon.formats.text_columns import which
from countycarbon.messages.notes import Notes
from countycarbon.messages.wording import counted, listing

SEARCHED_ROWS = 200
_STACKED_ROWS = 4
REMARK = re.compile(r"#\s|(sources?|(foot)?notes?|last updated)\s*:", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?[\d.,]+")
_YEAR = re.compile(r"(19|20)\d\d")
_TOTAL = re.compile(r"(grand )?totals?:?|sum|mean|average", re.IGNORECASE)


class Header(NamedTuple):
    """A candidate for the header. The greater of two is the likelier.

    Attributes:
        joined: its names, if they are spread over several rows.
    """

    recognised: int
    filled: int
    position: int
    joined: tuple[str, ...] = ()


def find_header(rows: Sequence[Sequence[str]], known: frozenset[str]) -> Header | None:
    """The row with most names that we know, or else the first of the fullest; None if all are empty."""
    best, best_cells = None, None
    for position, row in enumerate(rows[:SEARCHED_ROWS]):
        cells = [text for cell in row if (text := cell.strip(PADDING))]
        recognised = (
            0 if has_values(cells) else len({key(re.sub(r"[(\[].*", "", cell)) for cell in cells} & known)
        )
        header = Header(recognised, len(cells), position)
        if cells and (
            best is None or (header[:2] > best[:2]) or _supersedes(header, best, cells != best_cells)
        ):
            best, best_cells = header, cells
    return best and (_stacked(best, rows) or _in_two_rows(best, rows))


def has_values(cells: Iterable[str]) -> bool:
    """Whether a row holds a number other than a year, as a header does not."""
    return any(_NUMBER.fullmatch(cell) and not _YEAR.fullmatch(cell) for cell in cells)


def _stacked(best: Header, rows: Sequence[Sequence[str]]) -> Header | None:
    """The header joined with the rows below, if it leaves columns without a name and they name them all."""
    below = rows[best.position : best.position + _STACKED_ROWS + 1]
    worded = list(takewhile(lambda row: any(row) and not any(map(_NUMBER.fullmatch, row)), below))
    data = next((row for row in rows[best.position + len(worded) :] if any(row)), ())
    if not 1 < len(worded) < len(below) or not has_values(data):
        return None
    names = tuple(" ".join(" ".join(words).split()) for words in zip_longest(*worded, fillvalue=""))
    unnamed = [at for at, cell in enumerate(data) if cell and not any(worded[0][at : at + 1])]
    if len(unnamed) < 2 or not all(any(names[at : at + 1]) for at in unnamed):
        return None
    return best._replace(position=best.position + len(worded) - 1, joined=names)


def _in_two_rows(best: Header, rows: Sequence[Sequence[str]]) -> Header:
    """If the fullest row is one of data, the two above may share the header, with years under a caption."""
    if best.position < 2 or not has_values(rows[best.position]):
        return best
    upper, lower = rows[best.position - 2 : best.position]
    names = tuple(below.strip(PADDING) or above for above, below in zip(upper, lower, strict=False))
    if sum(map(bool, names)) < best.filled or has_values(names):
        return best
    return best._replace(position=best.position - 1, joined=names)


def _supersedes(header: Header, best: Header, differs: bool) -> bool:
    """Of two equally good rows the upper is a title, unless the lower merely repeats it."""
    return differs and header.recognised > 0 and header[:2] == best[:2]


def body(
    cells: pa.Table, numbers: pd.Index, above: Sequence[Sequence[str]], label: str, notes: Notes
) -> pd.DataFrame:
    """The rows of data, indexed by their `numbers`, among the text cells below the header."""
    header = [name.strip(PADDING) for name in cells.column_names]
    columns = [pa.chunked_array(map(_trimmed, column.chunks), column.type) for column in cells.columns]
    names = [str(position) for position in range(len(header))]
    frame = pa.table(columns, names=names).to_pandas(use_threads=False)
    frame.index = numbers
    filled = np.zeros(len(frame), np.int16)
    for column in columns:
        filled += which(lambda text: pc.not_equal(text, ""), column)
    first = next((position for position, name in enumerate(header) if name), 0)
    repeated = which(lambda text: pc.equal(text, header[first]), columns[first]) & (filled > 0)
    if repeated.any():
        repeated[repeated] = (frame[repeated].to_numpy() == header).all(axis=1)
    remark = repeated | (which(lambda text: pc.starts_with(text, "#"), columns[0]) & (filled == 1))
    if key(header[0]) == "notes":
        remark |= which(lambda text: pc.equal(text, "Total"), columns[0])
    last = np.flatnonzero(filled > 0)[:-SEARCHED_ROWS:-1].copy()
    for count, position in enumerate(last, 1):
        row = frame.iloc[position].tolist()
        if remark[position] or _is_footer(row):
            remark[last[:count]] = True
        elif filled[position] > 1 or _NUMBER.fullmatch("".join(row)):
            break  # A lone word does not end the search: it may be the last of a note above.
    top = np.flatnonzero((filled > 0) & ~remark)[:2]
    if len(top) == 2 and _is_units(*(frame.iloc[position].tolist() for position in top)):
        remark[top[0]] = True
        header = [
            f"{name} ({unit})" if key(name) in CARBON + BIOMASS and key(unit) else name
            for name, unit in zip(header, frame.iloc[top[0]], strict=True)
        ]
    if titles := [text for row in above if (text := " ".join(row).strip(PADDING))]:
        notes.info(f"{label}: skipped {counted(len(titles), 'line')} above the header: {listing(titles, 2)}")
    if remark.any():
        texts = (" ".join(row).strip() for row in frame[remark].to_numpy())
        notes.warn(
            f"{label}: skipped {counted(remark.sum(), 'row')} of units, remarks, totals or "
            f"headers: {listing(texts, 3)}"
        )
    keep = (filled > 0) & ~remark
    start, count = keep.argmax() if len(keep) else 0, keep.sum()
    unbroken = keep[start : start + count].all()  # Then the cells need not be copied.
    return (frame.iloc[start : start + count] if unbroken else frame[keep]).set_axis(header, axis=1)


def _trimmed(cells: pa.Array) -> pa.Array:
    """The cells without padding. If they have none they are not copied, which halves the memory needed."""
    if isinstance(cells, pa.DictionaryArray):
        distinct = pc.utf8_trim(cells.dictionary, PADDING)
        return (
            cells if distinct.equals(cells.dictionary) else distinct.dictionary_encode().take(cells.indices)
        )
    trimmed = pc.utf8_trim(cells, PADDING)
    return cells if trimmed.equals(cells) else trimmed


def _is_units(first: list[str], second: list[str]) -> bool:
    """Whether the first row has words where the second has numbers, and no number of its own."""
    above_numbers = [cell for cell, below in zip(first, second, strict=True) if _NUMBER.fullmatch(below)]
    marks = [cell for cell in above_numbers if cell.casefold() in MISSING or re.match(WITHHELD, cell)]
    worded = "-" in marks or len(marks) < len(above_numbers)
    return worded and not any(re.match(r"[-+]?[.,]?\d", cell) for cell in first)


def _is_footer(row: list[str]) -> bool:
    """Whether a row at the end is a total, a note, a rule, or a lone phrase."""
    cells = [cell for cell in row if cell]
    phrase = len(cells) == 1 and re.search(r"[^\W\d]{2}.*[\s:]", cells[0])
    return bool(phrase or _TOTAL.fullmatch(cells[0]) or REMARK.match(cells[0]) or not key("".join(cells)))
