"""Several chains, and a fixed number of draws kept from each however long they run."""

import threading
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from countycarbon.sampler import pattern
from countycarbon.sampler.kernel import Array
from countycarbon.sampler.model import Data, Priors, build, initial_state
from countycarbon.sampler.sweep import Draws, Output, advance

# Cell updates between looks at the stop flag: about a tenth of a second.
_CHUNK_CELLS = 1_000_000

_ADAPTATION = 0.2

Task = Callable[[], None]


class Design(NamedTuple):
    """A model and its data, in the caller's order of areas."""

    data: Data
    priors: Priors
    pairs: Array  # (pairs, 2) neighbours
    scale: Array  # (J,) multiplies u
    offset: Array  # (P + 1,) has been added to each covariate
    unit: float  # of `data`, `priors` and `scale`; kept draws of μ and g are in the caller's own
    floor: float  # kept draws of μ are at least this


class Chains:
    """The state of every chain. Methods return one task per chain, to be run on any threads.

    Each chain has its own generator, so its draws do not depend on which thread runs it or when.
    """

    def __init__(self, design: Design, *, chains: int, slots: int, seed: int) -> None:
        data, priors = design.data, design.priors
        columns, years, areas = data.x.shape
        varying = len(data.varying)
        order = pattern.elimination_order(areas, design.pairs)
        place = np.argsort(order)
        self._output = Output(place.astype(np.uint32), design.unit * design.scale, design.floor)
        # The sampler works in each area's own scale.
        n, mean, within, x, scale = (np.take(a, order, axis=-1) for a in (*data[:4], design.scale))
        self._model = build(
            Data(n, mean / scale, within / scale**2, x / scale, data.varying),
            priors._replace(g_shape=priors.g_shape[order], g_rate=priors.g_rate[order] / scale**2),
            pattern.analyse(areas, place[design.pairs]),
        )
        self._rngs = [
            np.random.Generator(np.random.SFC64(s)) for s in np.random.SeedSequence(seed).spawn(chains)
        ]
        self._states = [initial_state(self._model, rng) for rng in self._rngs]
        self._done = [0] * chains
        self._chunk = max(1, _CHUNK_CELLS // (years * areas * (1 + varying) + 2000 * columns))
        self.filled = 0
        self.draws = Draws(
            mu=np.empty((chains, slots, years, areas), np.float32),
            eta=np.empty((chains, slots, varying, areas), np.float32),
            g=np.empty((chains, slots, areas)),
            beta=np.empty((chains, slots, years + 1, columns)),
            drift=np.empty((chains, slots, columns)),
            xi_precision=np.empty((chains, slots, columns, columns)),
            tau2=np.empty((chains, slots, years + varying)),
            rho=np.empty((chains, slots, 1 + varying)),
            sigma2=np.empty((chains, slots, years)),
        )

    @property
    def iterations(self) -> float:
        """Iterations so far, warm-up included, averaged over chains."""
        return sum(self._done) / len(self._done)

    def compile(self) -> None:
        """Compile the sampler, or load it from Numba's cache, without moving any chain."""
        advance(
            self._model, self._states[0], self._rngs[0], 0.0, np.empty(0, np.int64), self._output, self._of(0)
        )

    def run(self, iterations: int, keep: int, stop: threading.Event) -> list[Task]:
        """Run each chain on, and keep `keep` evenly spaced draws in the next free slots.

        Until the first draw is kept, the chains are warming up and tune their steps.
        """
        slots = np.full(iterations, -1, np.int64)
        slots[np.arange(1, keep + 1) * iterations // max(keep, 1) - 1] = self.filled + np.arange(keep)
        self.filled += keep
        adaptation = 0.0 if self.filled else _ADAPTATION
        return [partial(self._run, chain, slots, adaptation, stop) for chain in range(len(self._states))]

    def thin(self, keep: int) -> list[Task]:
        """Keep only `keep` of the draws, evenly spaced, to make room for more."""
        chosen = np.arange(1, keep + 1) * self.filled // keep - 1
        self.filled = keep
        return [partial(self._compact, chain, chosen) for chain in range(len(self._states))]

    def _of(self, chain: int) -> Draws:
        return Draws(*(array[chain] for array in self.draws))

    def _run(self, chain: int, slots: Array, adaptation: float, stop: threading.Event) -> None:
        draws = self._of(chain)
        for start in range(0, len(slots), self._chunk):
            if stop.is_set():
                return
            chunk = slots[start : start + self._chunk]
            advance(
                self._model, self._states[chain], self._rngs[chain], adaptation, chunk, self._output, draws
            )
            self._done[chain] += len(chunk)

    def _compact(self, chain: int, chosen: Array) -> None:
        for array in self.draws:
            if array[chain].size < _CHUNK_CELLS:
                array[chain, : len(chosen)] = array[chain, chosen]
            else:  # slot by slot, since a copy of all would double the memory
                for slot, source in enumerate(chosen):
                    array[chain, slot] = array[chain, source]
