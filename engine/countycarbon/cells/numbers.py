"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5, 1 234,5, 45%, $1,234."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from countycarbon.formats.table import MISSING, WITHHELD, Table
from countycarbon.formats.text_columns import as_text, each_cell, release, which

_NUMBER = r"^[-+]?(([1-9]\d{0,2}(G\d{3})+|\d+)(D\d*)?|D\d+)([eE][-+]?\d+)?$"
_GRAMMARS = {
    ".": _NUMBER.replace("D", r"\.").replace("G", ","),
    ",": _NUMBER.replace("D", ",").replace("G", r"\."),
}
_OTHER = {".": ",", ",": "."}
_SAMPLED_ROWS = 5000


def numbers(table: Table, name: str, *, ceiling: float = np.inf) -> np.ndarray:
    """A column as finite numbers, with NaN for missing cells.

    `ceiling` is the largest plausible magnitude, which can settle what 1,234 means.
    """
    column = table.column(name)
    typed = pd.api.types.is_numeric_dtype(column)
    values = column.to_numpy(float, na_value=np.nan) if typed else _parse(table, name, ceiling)
    release()
    table.refuse(np.isinf(values), name, "is not a finite number. Correct it.")
    return values


def is_numeric(column: pd.Series) -> bool:
    """Whether at least half the filled cells are numbers, so that the others are likely mistakes."""
    if pd.api.types.is_numeric_dtype(column):
        return bool(column.notna().any())
    fits = _fits(each_cell(_tidy, as_text(column)).drop_null())
    return len(fits["."]) > 0 and bool((fits["."] | fits[","]).mean() >= 0.5)


def is_blank(column: pd.Series) -> bool:
    """Whether every cell is missing."""
    parts = column.iloc[:_SAMPLED_ROWS], column.iloc[_SAMPLED_ROWS:]
    return all((part.isna() | part.astype("str").str.lower().isin(MISSING)).all() for part in parts)


def withheld(column: pd.Series) -> pd.Series:
    """The cells that hold an agency's mark, such as (D), in place of a number."""
    if pd.api.types.is_numeric_dtype(column):
        return column[:0].astype("str")
    return column[which(lambda text: pc.match_substring_regex(text, WITHHELD), as_text(column))].astype("str")


def _parse(table: Table, name: str, ceiling: float) -> np.ndarray:
    text = as_text(table.frame[name])
    if table.delimiter in (",", None):
        with suppress(pa.ArrowInvalid):
            return each_cell(_floats, text).to_numpy()
    text = each_cell(_tidy, text)
    fits = _fits(text)
    table.refuse(~(fits["."] | fits[","]), name, "is not a number. Correct it.")
    readings = {mark: _read(text, mark) for mark in fits if fits[mark].all()}
    if not readings:
        odd, usual = sorted(fits, key=lambda mark: fits[mark].sum())
        problem = f"has the decimal mark '{odd}', but other cells have '{usual}'. Use one mark throughout."
        table.refuse(~fits[usual], name, problem)
    if len(readings) == 1:
        return readings.popitem()[1]
    return readings[_settle(table, name, text, readings, ceiling)]


def _settle(
    table: Table, name: str, text: pa.ChunkedArray, readings: dict[str, np.ndarray], ceiling: float
) -> str:
    """The decimal mark of a column in which every mark could also separate thousands."""
    differs = (readings["."] != readings[","]) & ~np.isnan(readings["."])
    commas = pc.any(pc.match_substring(text, ",")).as_py()
    if not differs.any() or (not commas and table.delimiter in (",", None)):
        return "."
    if table.reading.decimal:
        return table.reading.decimal
    if which(lambda cells: pc.match_substring(cells, "$"), as_text(table.frame[name])).any():
        return "."
    plausible = [mark for mark, values in readings.items() if np.nanmax(np.abs(values)) <= ceiling]
    for marks in (plausible, _marks_elsewhere(table)):
        if len(marks) == 1:
            return marks[0]
    # A program that writes decimal commas drops a last zero, unless it is told to keep three places.
    if (
        table.delimiter == ","
        and ceiling == np.inf
        and pc.any(pc.match_substring_regex(text, r",\d\d0$")).as_py()
    ):
        table.reading.notes.warn(
            f"{table.label}: read commas in numbers as separating thousands. If they are decimal marks, add "
            "--decimal comma."
        )
        return "."
    # Semicolons go with decimal commas, and all other delimiters with points.
    mark = "," if commas else "."
    if commas != (table.delimiter == ";"):
        first = differs.argmax()
        table.refuse(
            differs,
            name,
            f"could be {readings['.'][first]:.10g} or {readings[','][first]:.10g}. Say which mark is the "
            "decimal one with --decimal point or --decimal comma, or save it without thousands separators.",
        )
    table.reading.notes.info(f"{table.label}: read '{mark}' in column {name} as the decimal mark.")
    return mark


def _marks_elsewhere(table: Table) -> list[str]:
    """The decimal marks that the table's columns show beyond doubt."""
    sample = table.frame.head(_SAMPLED_ROWS).select_dtypes(exclude=["number", "bool"])
    columns = [_fits(each_cell(_tidy, as_text(column))) for _, column in sample.items()]
    return [
        mark
        for mark in _GRAMMARS
        if any(fits[mark].all() and not fits[_OTHER[mark]].all() for fits in columns)
    ]


def _tidy(text: pa.Array) -> pa.Array:
    """Null for missing cells; the others without spaces between thousands, or a percent or dollar sign."""
    absent = pc.or_(
        pc.is_in(pc.utf8_lower(text), pa.array(MISSING)), pc.match_substring_regex(text, WITHHELD)
    )
    text = pc.if_else(absent, None, pc.if_else(pc.equal(text, "(Z)"), "0", text))
    text = pc.replace_substring_regex(pc.replace_substring(text, "−", "-"), r"^(-?)\$ ?", r"\1")
    return pc.replace_substring_regex(
        text, "^(?:'|=\")|[\\s\u00a0\u202f]*%$|\\b[ '’\u00a0\u202f\u2009](\\d{3})\\b", r"\1"
    )


def _fits(text: pa.ChunkedArray) -> dict[str, np.ndarray]:
    """For each decimal mark, which cells are missing or numbers written with it."""
    return {
        mark: pc.match_substring_regex(text, grammar).fill_null(True).to_numpy(zero_copy_only=False)
        for mark, grammar in _GRAMMARS.items()
    }


def _read(text: pa.ChunkedArray, mark: str) -> np.ndarray:
    def read(cells: pa.Array) -> pa.Array:
        return _floats(pc.replace_substring(pc.replace_substring(cells, _OTHER[mark], ""), ",", "."))

    return each_cell(read, text).to_numpy()


def _floats(text: pa.Array) -> pa.Array:
    return pc.cast(text, pa.float64())
