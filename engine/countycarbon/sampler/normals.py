"""Standard normal numbers in bulk, at a third of the cost of asking NumPy's generator for each.

The ziggurat of Marsaglia and Tsang (2000), fed by an SFC64 stream that stays in registers. The
chain's generator seeds the stream at each call and serves the one draw in seventy that leaves the
fast path.
"""

import math

import numpy as np

from countycarbon.sampler.kernel import Array, Generator, kernel

_LAYERS = 256
_TAIL = 3.654152885361009
_SEED_RANGE = 2.0**53
_SEED_ROUNDS = 12


def _edges() -> Array:
    """Half-widths of layers of equal area under exp(−x²/2), from the base up to the peak."""
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [area / height, _TAIL]
    while len(edges) < _LAYERS:
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    return np.array([*edges, 0.0])


_EDGE = _edges()
_HEIGHT = np.exp(-(_EDGE**2) / 2)


@kernel
def _overhang(layer: np.int64, x: float, rng: Generator) -> float:
    """The draw for an x beyond the layer above: from the tail, x itself, or a fresh one."""
    if layer == 0:
        while True:
            excess = -np.log1p(-rng.random()) / _TAIL
            if -2 * np.log1p(-rng.random()) > excess * excess:
                return np.copysign(_TAIL + excess, x)
    if _HEIGHT[layer] + rng.random() * (_HEIGHT[layer + 1] - _HEIGHT[layer]) < np.exp(-x * x / 2):
        return x
    return rng.standard_normal()


@kernel
def fill_normal(out: Array, rng: Generator) -> None:
    """Fill a one-dimensional array."""
    a = np.uint64(rng.random() * _SEED_RANGE)
    b = np.uint64(rng.random() * _SEED_RANGE)
    c = np.uint64(rng.random() * _SEED_RANGE)
    for i in range(-_SEED_ROUNDS, len(out)):
        bits = a + b + np.uint64(i)
        a, b = b ^ (b >> np.uint64(11)), c + (c << np.uint64(3))
        c = ((c << np.uint64(24)) | (c >> np.uint64(40))) + bits
        if i >= 0:
            layer = bits & np.uint64(_LAYERS - 1)
            x = (np.int64(bits) >> 11) * 2.0**-52 * _EDGE[layer]
            if abs(x) >= _EDGE[layer + np.uint64(1)]:
                x = _overhang(np.int64(layer), x, rng)
            out[np.uint64(i)] = x
