"""Mean, SD, 95% interval, bulk ESS and rank-normalised split R-hat (Vehtari et al. 2021), as ArviZ
defines them, from one sort of each quantity's draws.
"""

import numpy as np
from scipy.special import ndtri

from countycarbon.sampler.dense import dot
from countycarbon.sampler.kernel import Array, kernel

STATISTICS = ("mean", "sd", "lower", "upper", "ess", "rhat")
_FEWEST_DRAWS = 4


def describe(draws: Array) -> Array:
    """`STATISTICS` by quantities, for draws of shape (chain, draw, quantity).

    ESS and R-hat are NaN for a quantity that never changes, or with fewer than four draws a chain.
    """
    chains, length, _ = draws.shape
    values = np.ascontiguousarray(np.moveaxis(draws, 2, 0)).reshape(-1, chains * length)
    order = np.argsort(values, axis=1)
    # Each draw's place among the half-chains; the middle one of an odd number has none.
    half = length // 2
    place = np.full((chains, length), -1)
    places = np.arange(chains * 2 * half).reshape(chains, 2 * half)
    place[:, :half], place[:, length - half :] = places[:, :half], places[:, half:]
    # Normal scores of the ranks 1, 1.5, 2 …: tied draws share their mean rank.
    scores = ndtri((np.arange(2, 2 * places.size + 1) / 2 - 3 / 8) / (places.size + 1 / 4))
    result = np.full((len(STATISTICS), len(values)), np.nan)
    _describe(values.astype(np.float64), order, place.ravel(), scores, 2 * chains, half, result)
    return result


@kernel
def _describe(
    values: Array, order: Array, place: Array, scores: Array, parts: int, half: int, result: Array
) -> None:
    size, used = values.shape[1], parts * half
    ranked, places = np.empty(size), np.empty(size, np.uint32)
    folded, folded_places = np.empty(used), np.empty(used, np.uint32)
    normal, correlations = np.empty((parts, half)), np.empty(half + 2)
    for i in range(len(values)):
        row = values[i]
        mean = squares = 0.0
        for s in range(size):
            mean += row[s]
        mean /= size
        for s in range(size):
            squares += (row[s] - mean) ** 2
        result[0, i], result[1, i] = mean, np.sqrt(squares / (size - 1))
        for bound in range(2):
            position = (0.025 + 0.95 * bound) * (size - 1)
            below, above = row[order[i, int(position)]], row[order[i, min(int(position) + 1, size - 1)]]
            result[2 + bound, i] = below + (above - below) * (position - int(position))
        count = 0
        for s in range(size):
            draw = np.uint64(order[i, s])
            if place[draw] >= 0:
                ranked[count], places[count] = row[draw], place[draw]
                count += 1
        if 2 * half < _FEWEST_DRAWS or ranked[0] == ranked[used - 1]:
            continue
        within, total = _normalise(ranked, places, scores, normal)
        result[4, i] = _effective_size(normal, within, total, correlations)
        _fold(ranked, places, folded, folded_places)
        folded_within, folded_total = _normalise(folded, folded_places, scores, normal)
        ratio = total / within
        if folded_total > ratio * folded_within:
            ratio = folded_total / folded_within
        result[5, i] = np.sqrt(ratio)


@kernel
def _fold(ranked: Array, places: Array, folded: Array, folded_places: Array) -> None:
    """Sorted distances from the median: a merge from the two ends of the sorted draws inwards."""
    size = len(folded)
    median = (ranked[size // 2 - 1] + ranked[size // 2]) / 2
    low, high = 0, size - 1
    for s in range(size - 1, -1, -1):
        under, over = abs(ranked[np.uint64(low)] - median), abs(ranked[np.uint64(high)] - median)
        left = int(under > over)
        folded[s] = max(under, over)
        folded_places[s] = places[np.uint64(high + left * (low - high))]
        low += left
        high -= 1 - left


@kernel
def _normalise(ranked: Array, places: Array, scores: Array, normal: Array) -> tuple[float, float]:
    """Fill `normal` with each half-chain's centred normal scores; return W and var⁺."""
    parts, half = normal.shape
    flat, size = normal.ravel(), parts * half
    first = 0
    while first < size:
        last = first
        while last + 1 < size and ranked[last + 1] == ranked[first]:
            last += 1
        flat[places[first]] = scores[first + last]
        for s in range(first + 1, last + 1):
            flat[places[s]] = scores[first + last]
        first = last + 1
    within = means = mean_squares = 0.0
    for part in range(parts):
        mean = 0.0
        for s in range(half):
            mean += normal[part, s]
        mean /= half
        for s in range(half):
            normal[part, s] -= mean
        within += dot(normal[part], normal[part]) / (parts * (half - 1))
        means += mean
        mean_squares += mean * mean
    between = (mean_squares - means * means / parts) / (parts - 1)
    return within, within * (half - 1) / half + between


@kernel
def _effective_size(normal: Array, within: float, total: float, rho: Array) -> float:
    """Sum autocorrelations in pairs while they stay positive, each pair at most the last (Geyer 1992)."""
    parts, half = normal.shape
    rho[0] = 1.0
    pairs, ceiling, lag = 0.0, np.inf, 0
    while True:
        for k in range(max(lag, 1), lag + 2):
            covariance = 0.0
            for part in range(parts):
                covariance += dot(normal[part, : half - k], normal[part, k:])
            rho[k] = 1 - (within - covariance / normal.size) / total
        pair = rho[lag] + rho[lag + 1]
        if lag + 1 >= half - 3 or pair <= 0:
            break
        ceiling = min(ceiling, pair)
        pairs += ceiling
        lag += 2
    tail = rho[lag] if pair >= 0 else max(rho[lag], 0.0)
    return normal.size / max(2 * pairs - 1 + tail, 1 / np.log10(normal.size))
