"""Which values are codes for "no data", judged by how they stand apart from the rest.

The more a number looks like a code, the less far it need stand. Zero is never a code.
"""

import numpy as np
from numpy.typing import ArrayLike


def _spellings(digits: str, lengths: range, decimals: int = 0) -> list[float]:
    """Runs of one digit, such as 999, 99.9 and 9.99."""
    runs = [int(digit * length) for digit in digits for length in lengths]
    return [run / 10**places for run in runs for places in range(decimals + 1)]


def _codes(*values: float) -> np.ndarray:
    """The values, also as single precision rounds them, unless nines become a round amount."""
    rounded = np.array(values, np.float32).astype(float)
    return np.union1d(values, rounded[rounded % 1000 != 0])


_NINES = [value for value in _spellings("9", range(4, 16), 3) if value > 100]
_RUNS = [*_NINES, *_spellings("12345678", range(6, 13)), 8888, 88888, 9998, 99998, 999998]
_INTEGER_ENDS = [2**15 - 1, 2**16 - 1, 2**16 - 2, 2**31 - 1, 2**32 - 1, 3276.7, 6553.5]
_PLAIN = _codes(
    *(sign * value for value in _RUNS + _INTEGER_ENDS for sign in (1, -1)),
    *(-999, -99.9, -99.99, -999.25, -7777, -6999, -(2**15), -3276.8, -(2**31)),
)
_LIKELY = _codes(
    *(999, 998, 888, 7777, 254, 255, 3.2767, -127, -128, -99, -9.9, -9.99, -9.999, -998),
    *(-(10**power) for power in range(3, 11)),
    *(-value for value in _spellings("12345678", range(3, 6))),
)
# Percentages and small whole numbers come to these honestly.
_FAINT = _codes(88, 98, 99, 99.9, 99.99, 127, -1, -7, -8, -9, -77, -88, -98)
_BEYOND_MEASURE = 1e19
_FEWEST = 8
_MOST_CODES = 6


def no_data_codes(values: ArrayLike, counts: ArrayLike | None = None) -> np.ndarray:
    """The distinct values, in order, that are codes for no data and not measurements.

    Args:
        values: one variable's numbers, in any shape. NaN and infinities are passed over.
        counts: how often each occurs, if `values` are already distinct and sorted.
    """
    if counts is None:
        values, counts = np.unique(np.asarray(values), return_counts=True)
    finite = np.isfinite(np.asarray(values))
    distinct, times = np.asarray(values, float)[finite], np.asarray(counts)[finite]
    shaped = np.isin(distinct, np.concatenate([_PLAIN, _LIKELY, _FAINT]))
    code = np.abs(distinct) >= _BEYOND_MEASURE
    code |= np.abs(distinct) > _reach(distinct[~shaped & ~code])
    rest = distinct[~shaped & ~code]
    for at in np.flatnonzero(shaped & ~code).tolist():
        code[at] = _stands_apart(distinct[at], rest) or _is_heaped(at, distinct, times)
    return distinct[code]


def looks_like_code(value: float) -> bool:
    """Whether a number is written like a code. It spares a search where only one could be at fault."""
    return value in _PLAIN or value in _LIKELY


def _skew(rest: np.ndarray) -> float:
    """The range in median deviations: 4 for evenly spread values, hundreds for counties' populations."""
    deviation = np.median(np.abs(rest - np.median(rest)))
    return max(float(np.ptp(rest) / deviation), 4) if deviation else 4


def _reach(distinct: np.ndarray) -> float:
    """The size beyond which any number is a code: far more than even a long tail would lead to."""
    by_size = distinct[np.argsort(np.abs(distinct))]
    for kept in range(max(len(by_size) - min(_MOST_CODES, len(by_size) // 8), _FEWEST), len(by_size)):
        rest, beyond = by_size[:kept], by_size[kept]
        factor = 3 if beyond < 0 <= rest.min() else 30
        ratio = abs(beyond / rest[-1])
        # Amounts that already span several powers of ten, as fires do, may span as many again.
        spanned = rest[-1] / rest[rest > 0][len(rest) // 10] if beyond > 0 <= rest.min() else 0
        if ratio > max(12, factor * _skew(rest), spanned):
            return abs(rest[-1]) * 12
    return np.inf


def _stands_apart(value: float, rest: np.ndarray) -> bool:
    """Whether a number that looks like a code lies too far from the `rest` to be one of them."""
    if not rest.size:
        return value in _PLAIN
    gap = np.abs(rest - value).min()
    if value in _PLAIN:
        return bool(gap > 0.1 * abs(value))
    if value < 0 <= rest[0] and (value in _LIKELY or rest[0] > 100 * -value):
        return True
    spread = max(np.ptp(rest), np.abs(rest).max()) * max(_skew(rest) / 8, 1)
    return bool(gap > spread if value in _LIKELY else len(rest) >= 5 and gap > 6 * spread)


def _is_heaped(at: int, distinct: np.ndarray, times: np.ndarray) -> bool:
    """Whether a code amid the data is far more frequent than the values around it."""
    around = np.delete(times[max(at - 5, 0) : at + 6], min(at, 5))
    return bool(distinct[at] not in _FAINT and len(around) >= 5 and times[at] >= 5 * around.max())
