"""A user's table, whatever it was saved as, with the means to point at a cell in a message."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from countycarbon.errors import InputError
from countycarbon.formats import column_names
from countycarbon.formats.column_names import key
from countycarbon.messages.notes import Notes
from countycarbon.messages.wording import listing, shortened

PADDING = ' \t\r\n"\u00a0\u202f\u200b\ufeff\x1a'
MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "nat", "-", "--", "–", "—", ".")
# Agencies' marks for a value that is withheld or unknown. NASS's (Z), under half the unit, is read as zero.
WITHHELD = (
    r"^(\([A-Y][A-Z]?\)|[DNSX]|\*+|\.\.+"
    r"|(?i:n\.[ad]\.?|suppressed|withheld|missing|unreliable|not (available|applicable)))$"
)


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The user's options for reading tables, and where remarks go.

    Attributes:
        columns: our name for a column, and the user's.
        id_column: what the ids of the user's own areas are called.
        decimal: "." or ",", for numbers that could be read both ways.
        sheet: the sheet or layer to read where there are several.
        renamed: those of `columns` that some table has had.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    id_column: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    notes: Notes = field(default_factory=Notes)
    renamed: set[str] = field(default_factory=set)

    @property
    def known(self) -> frozenset[str]:
        """The keys of the names by which a header is recognised."""
        return column_names.KNOWN | (
            {key(name) for name in (*self.columns.values(), self.id_column or "")} - {""}
        )


@dataclass(frozen=True, kw_only=True)
class Table:
    """Columns of text or numbers, before any is interpreted.

    Attributes:
        frame: the cells, indexed by the user's own line or row numbers. Names may repeat. In a large
            file, text that repeats is categorical.
        label: what messages call the table.
        delimiter: that of a text file; None for any other source.
        unnamed: the name of a variable whose columns are named by year alone.
    """

    frame: pd.DataFrame
    label: str
    reading: Reading
    delimiter: str | None = None
    unnamed: str = "value"

    def rows(self, kept: np.ndarray) -> "Table":
        """The table of only these rows."""
        return self if kept.all() else replace(self, frame=self.frame[kept])

    def find(self, keys: Sequence[str]) -> str | None:
        """The column that goes by the earliest of these names."""
        return next((name for wanted in keys for name in self.frame if key(name) == wanted), None)

    def column(self, name: str) -> pd.Series:
        """The cells of a column, which must be the only one of its name."""
        if sum(other.casefold() == name.casefold() for other in self.frame) > 1:
            raise InputError(f"{self.label} has duplicate columns named '{name}'. Rename or remove one.")
        return self.frame[name]

    def distinct(self, name: str) -> tuple[np.ndarray, list[str]]:
        """A column's distinct values as plain text ("" if missing), and which of them each row has."""
        codes, values = pd.factorize(self.column(name), use_na_sentinel=False)
        return codes, [plain(value) for value in values.tolist()]

    def names_in(self, name: str) -> tuple[np.ndarray, list[str]]:
        """As `distinct`, for cells that serve as names, and so are put on one line."""
        codes, texts = self.distinct(name)
        merged, names = pd.factorize(np.array([" ".join(text.split()) for text in texts], dtype=object))
        return merged[codes], names.tolist()

    def error(self, row: int | np.integer, problem: str, *, rows: int = 1) -> InputError:
        """An error about the row at this position, the first of `rows` with such a problem."""
        more = f" (and {rows - 1:,} more)" if rows > 1 else ""
        return InputError(f"{self.label}, {self.where(row)}{more}: {problem}")

    def refuse(self, wrong: np.ndarray, name: str, problem: str) -> None:
        """Raise if any row is `wrong`, quoting the first one's cell of a column."""
        if wrong.any():
            text = shortened(plain(self.frame[name].iloc[wrong.argmax()]))
            cell = f"'{text}'" if text else "the value"
            raise self.error(wrong.argmax(), f"{cell} in column {name} {problem}", rows=int(wrong.sum()))

    def where(self, row: int | np.integer) -> str:
        """As in "line 12", for the row at this position."""
        return f"{'line' if self.delimiter else 'row'} {self.frame.index[row]}"

    def lacks(self, what: str, advice: str) -> InputError:
        """An error about a column that is not there."""
        return InputError(f"{self.label} has no {what}. Its columns are {listing(self.frame, 12)}. {advice}")

    def is_simulated(self) -> bool:
        """Whether a column named `simulated` is true anywhere."""
        name = self.find(column_names.SIMULATED)
        truths = {"true", "t", "yes", "y", "1", "simulated"}
        return name is not None and any(text.casefold() in truths for text in self.distinct(name)[1])


def plain(value: object) -> str:
    """A cell as text, without padding or the marks by which spreadsheets keep a leading zero."""
    if pd.isna(value) is True:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    text = str(value).strip(PADDING)
    number = text.lstrip("='\"")
    return number if number.isdecimal() else text
