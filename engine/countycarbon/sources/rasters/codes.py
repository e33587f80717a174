"""Codes for no data that a file does not declare, found by how they stand apart from the other cells.

Which numbers look like codes is shared with tables. The judgement is not: a raster is too large to hold,
so only the two ends of its values are known, and a code fills many cells.
"""

from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product

import numpy as np

from countycarbon.cells.no_data import no_data_codes

_KEPT = 24
_MOST_CODES = 8
_REPEATED = 3
_LIMITS_OF_TYPES = (2**15, 2**16, 2**31, 2**32)


@dataclass
class Extremes:
    """The lowest and highest distinct numbers among many cells, and the most that one block held of each."""

    counts: dict[float, int] = field(default_factory=dict)

    def see(self, numbers: np.ndarray) -> None:
        """Take in some cells."""
        if not numbers.size:
            return
        if numbers.dtype == np.uint8:
            if all(map(self._is_settled, range(int(numbers.min()), int(numbers.max()) + 1))):
                return
            counts = np.bincount(numbers)
            values = np.flatnonzero(counts)
            counts = counts[values]
        else:
            if len(self.counts) == 2 * _KEPT:
                known = list(self.counts)
                numbers = numbers[(numbers <= known[_KEPT - 1]) | (numbers >= known[_KEPT])]
            values, counts = np.unique(numbers, return_counts=True)
        ends = np.r_[: min(_KEPT, len(values)), max(len(values) - _KEPT, 0) : len(values)]
        # By way of text, so that -99.9 in single precision is the number that a user would type.
        self.join(Extremes({float(str(values[at])): int(counts[at]) for at in ends}))

    def _is_settled(self, value: float) -> bool:
        """Whether more cells of it would change nothing."""
        known = list(self.counts)
        amid = len(known) == 2 * _KEPT and known[_KEPT - 1] < value < known[_KEPT]
        return amid or self.counts.get(value, 0) >= _REPEATED

    def join(self, other: "Extremes") -> None:
        """Take in the cells that another has seen."""
        values = sorted(self.counts.keys() | other.counts.keys())
        self.counts = {
            value: max(self.counts.get(value, 0), other.counts.get(value, 0))
            for value in values[:_KEPT] + values[-_KEPT:]
        }


def codes_among(extremes: Extremes, *, is_bytes: bool, is_percent: bool) -> tuple[list[float], list[float]]:
    """The numbers that stand apart: those that are surely codes, and those that may be data.

    A number is sure if agencies also use it as a code, and the rest is more than zeros: 255 among zeros
    may be a mask.
    """
    values, counts = list(extremes.counts), extremes.counts
    trims = sorted(product(range(_MOST_CODES + 1), repeat=2), key=sum, reverse=True)
    for low, high in trims:
        rest = values[low : max(len(values) - high, 0)]
        if not rest:
            continue
        below, above = values[:low], values[low + len(rest) :]
        percent = (is_bytes or is_percent) and rest[0] >= 0 and rest[-1] <= 100
        known = {value for value in below + above if _is_customary(value) or (percent and _is_flag(value))}
        if _apart(below[::-1], rest, known, counts) and _apart(above, rest[::-1], known, counts):
            if not below + above:
                break
            sure = [value for value in sorted(known) if rest != [0] or not 0 < value <= 255]
            return sure, [value for value in below + above if value not in sure]
    return [], values if all(map(_is_customary, values)) else []


@lru_cache(maxsize=256)
def _is_customary(value: float) -> bool:
    """Whether a table would take it for a code beside a 1, or it is among the last numbers of a type."""
    last = value.is_integer() and any(0 <= limit - abs(value) <= _MOST_CODES for limit in _LIMITS_OF_TYPES)
    return last or value == 253 or value in no_data_codes([1, value])


def _is_flag(value: float) -> bool:
    """As percentages in one byte mark water, cloud and the like."""
    return value == 127 or 200 <= value <= 255


def _apart(group: list[float], rest: list[float], known: set[float], counts: dict[float, int]) -> bool:
    """Whether the numbers at one end are cut off from the rest. Both lists begin at the gap."""
    if not group:
        return True
    unknown = [value for value in group if value not in known]
    if len(unknown) > 2 or any(counts[value] < _REPEATED for value in unknown):
        return False
    nearest, edge = group[0], rest[0]
    gap, reach = abs(nearest - edge), max(abs(rest[-1] - edge), abs(edge) / 2)
    if nearest in known:
        alone_negative = nearest < 0 <= edge
        return gap >= reach or (counts[nearest] >= _REPEATED and (gap >= reach / 4 or alone_negative))
    if rest == [0] or _is_customary(edge):
        return False
    if len(rest) < _KEPT // 2:
        return gap >= 3 * max(reach, abs(edge))
    # Or the rest ends abruptly. Zero is often so, among amounts.
    return gap >= reach or (nearest != 0 and gap >= max(20 * abs(rest[_KEPT // 2 - 1] - edge), reach / 20))


def written(value: float) -> str:
    """With every digit, so that it works after --nodata."""
    return repr(value).removesuffix(".0")
