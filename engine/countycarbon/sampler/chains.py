"""Several chains, and a fixed number of draws kept from each however long they run."""

import threading
from collections.abc import Callable
from functools import partial

import numpy as np

from countycarbon.sampler import pattern
from countycarbon.sampler.kernel import Array
from countycarbon.sampler.model import Data, Priors, build, initial_state
from countycarbon.sampler.sweep import Draws, advance

# Cell updates between looks at the stop flag: about a tenth of a second.
_CHUNK_CELLS = 1_000_000

Task = Callable[[], None]


class Chains:
    """The state of every chain. Methods return one task per chain, to be run on any threads.

    Each chain has its own generator, so its draws do not depend on which thread runs it or when.
    """

    def __init__(
        self, data: Data, priors: Priors, pairs: Array, *, chains: int, slots: int, seed: int
    ) -> None:
        columns, years, areas = data.x.shape
        varying = len(data.varying)
        order = pattern.elimination_order(areas, pairs)
        self._place = np.argsort(order).astype(np.uint32)
        ordered = {
            name: np.take(getattr(data, name), order, axis=-1) for name in ("n", "mean", "within", "x")
        }
        shape = pattern.analyse(areas, self._place[pairs].astype(np.int64))
        self._model = build(data._replace(**ordered), priors._replace(g_rate=priors.g_rate[order]), shape)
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
            xi_precision=np.empty((chains, slots, columns, columns)),
            tau2=np.empty((chains, slots, years + varying)),
            rho=np.empty((chains, slots, 1 + varying)),
            sigma2=np.empty((chains, slots, years)),
        )

    @property
    def iterations(self) -> float:
        """Iterations so far, warm-up included, averaged over chains."""
        return sum(self._done) / len(self._done)

    def run(self, iterations: int, keep: int, stop: threading.Event) -> list[Task]:
        """Run each chain on, and keep `keep` evenly spaced draws in the next free slots."""
        slots = np.full(iterations, -1, np.int64)
        slots[np.arange(1, keep + 1) * iterations // max(keep, 1) - 1] = self.filled + np.arange(keep)
        self.filled += keep
        return [partial(self._run, chain, slots, stop) for chain in range(len(self._states))]

    def thin(self, keep: int) -> list[Task]:
        """Keep only `keep` of the draws, evenly spaced, to make room for more."""
        chosen = np.arange(1, keep + 1) * self.filled // keep - 1
        self.filled = keep
        return [partial(self._compact, chain, chosen) for chain in range(len(self._states))]

    def _run(self, chain: int, slots: Array, stop: threading.Event) -> None:
        draws = Draws(*(array[chain] for array in self.draws))
        for start in range(0, len(slots), self._chunk):
            if stop.is_set():
                return
            chunk = slots[start : start + self._chunk]
            advance(self._model, self._states[chain], self._rngs[chain], chunk, self._place, draws)
            self._done[chain] += len(chunk)

    def _compact(self, chain: int, chosen: Array) -> None:
        for array in self.draws:
            if array[chain].size < _CHUNK_CELLS:
                array[chain, : len(chosen)] = array[chain, chosen]
            else:  # slot by slot, since a copy of all would double the memory
                for slot, source in enumerate(chosen):
                    array[chain, slot] = array[chain, source]
