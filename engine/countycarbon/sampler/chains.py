"""Several chains, and a fixed number of draws kept from each however long they run."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np

from countycarbon.sampler.kernel import Array, Generator

# Cell updates between looks at the stop flag: about a tenth of a second.
_CHUNK_CELLS = 1_000_000

_ADAPTATION = 0.2

Task = Callable[[], None]


class Sampler(Protocol):
    """A model's sampler, ready for its data."""

    cells: int  # the cost of an iteration, in cell updates
    warmup: int  # iterations

    def start(self, rng: Generator) -> Any:
        """The state of a new chain."""

    def allocate(self, chains: int, slots: int) -> Any:
        """A named tuple of arrays, `mu` among them, whose first axes are chain and slot."""

    def advance(self, state: Any, rng: Generator, adaptation: float, slots: Array, draws: Any) -> None:
        """One iteration for each of `slots`, kept in that slot of one chain's `draws` unless negative."""


class Chains:
    """The state of every chain. Methods return one task per chain, to be run on any threads.

    Each chain has its own generator, so its draws do not depend on which thread runs it or when.
    """

    def __init__(self, sampler: Sampler, *, chains: int, slots: int, seed: int) -> None:
        self._sampler = sampler
        self._rngs = [
            np.random.Generator(np.random.SFC64(s)) for s in np.random.SeedSequence(seed).spawn(chains)
        ]
        self._states = [sampler.start(rng) for rng in self._rngs]
        self._done = [0] * chains
        self._chunk = max(1, _CHUNK_CELLS // sampler.cells)
        self.warmup = sampler.warmup
        self.filled = 0
        self.draws = sampler.allocate(chains, slots)

    @property
    def iterations(self) -> float:
        """Iterations so far, warm-up included, averaged over chains."""
        return sum(self._done) / len(self._done)

    def compile(self) -> None:
        """Compile the sampler, or load it from Numba's cache, without moving any chain."""
        self._sampler.advance(self._states[0], self._rngs[0], 0.0, np.empty(0, np.int64), self._of(0))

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

    def _of(self, chain: int) -> Any:
        return self.draws._make(array[chain] for array in self.draws)

    def _run(self, chain: int, slots: Array, adaptation: float, stop: threading.Event) -> None:
        draws = self._of(chain)
        for start in range(0, len(slots), self._chunk):
            if stop.is_set():
                return
            chunk = slots[start : start + self._chunk]
            self._sampler.advance(self._states[chain], self._rngs[chain], adaptation, chunk, draws)
            self._done[chain] += len(chunk)

    def _compact(self, chain: int, chosen: Array) -> None:
        for array in self.draws:
            if array[chain].size < _CHUNK_CELLS:
                array[chain, : len(chosen)] = array[chain, chosen]
            else:  # slot by slot, since a copy of all would double the memory
                for slot, source in enumerate(chosen):
                    array[chain, slot] = array[chain, source]
