"""FIA's keys, which are long numbers kept as text, as other programs save them."""

from decimal import Decimal
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from countycarbon.errors import InputError

Texts: TypeAlias = pa.Array | pa.ChunkedArray

_SCIENTIFIC = r"^[0-9]([.,][0-9]+)?E\+?0?[0-9]{1,2}$"


def tidy(text: Texts) -> Texts:
    """Keys or flags without padding, and in plain digits if saved as floats; blank ones are empty strings."""
    text = pc.ascii_upper(pc.ascii_trim_whitespace(text.fill_null("")))
    text = pc.replace_substring_regex(text, r"^(NA|NAN|NULL)$|\.0+$", "")
    floats = _scientific(text)
    if not len(floats):
        return text
    distinct = floats.unique()
    digits = pa.array([f"{_number(key):.0f}" for key in distinct.to_pylist()], pa.string())
    return pc.coalesce(digits.take(pc.index_in(text, distinct)), text)


def refuse_rounded(keys: Texts, column: str, label: str) -> None:
    """Refuse keys that have lost their last digits. A few may end in zeros by chance."""
    counts = _scientific(keys).value_counts().to_pylist()
    short = [row for row in counts if int(_number(row["values"]).as_tuple().exponent) >= 4]
    if sum(row["counts"] for row in short) > 0.1 * len(keys):
        raise InputError(
            f"{label} has {column} {short[0]['values']!r}. A spreadsheet has rounded its keys, so its rows "
            "cannot be matched to their plots: use the file as it was downloaded."
        )


def _scientific(text: Texts) -> Texts:
    likely = text.filter(pc.or_(pc.match_substring(text, "E"), pc.match_substring(text, "e")))
    likely = pc.ascii_trim_whitespace(likely)
    return likely.filter(pc.match_substring_regex(likely, _SCIENTIFIC, ignore_case=True))


def _number(key: str) -> Decimal:
    return Decimal(key.replace(",", "."))


class Seen:
    """Remembers rows by a hash of 64 bits, to tell those that come again."""

    def __init__(self) -> None:
        self._hashes = np.zeros(0, np.uint64)

    def first_time(self, rows: pa.Table) -> np.ndarray:
        """Which of these rows are new."""
        hashes = pd.util.hash_pandas_object(rows.to_pandas(), index=False).to_numpy()
        distinct, first = np.unique(hashes, return_index=True)
        at = np.searchsorted(self._hashes, distinct)
        new = np.searchsorted(self._hashes, distinct, side="right") == at
        self._hashes = np.insert(self._hashes, at[new], distinct[new])
        return np.isin(np.arange(len(hashes)), first[new])
