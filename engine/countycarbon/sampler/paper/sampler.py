"""The paper's sampler, for data in the caller's order of areas."""

import numpy as np

from countycarbon.sampler import pattern
from countycarbon.sampler.kernel import Array, Generator
from countycarbon.sampler.paper.model import Data, Priors, State, build, initial_state
from countycarbon.sampler.paper.sweep import Draws, advance


class PaperSampler:
    warmup = 100

    def __init__(self, data: Data, priors: Priors, pairs: Array) -> None:
        columns, years, areas = data.x.shape
        order = pattern.elimination_order(areas, pairs)
        place = np.argsort(order)
        n, mean, within, x = (np.take(a, order, axis=-1) for a in data[:4])
        ordered = data._replace(n=n, mean=mean, within=within, x=x)
        self._model = build(ordered, priors, pattern.analyse(areas, place[pairs]))
        self._place = place.astype(np.uint32)
        self.cells = years * areas * (1 + len(data.varying)) + 2000 * columns

    def start(self, rng: Generator) -> State:
        return initial_state(self._model, rng)

    def allocate(self, chains: int, slots: int) -> Draws:
        columns, years, areas = self._model.data.x.shape
        varying = len(self._model.data.varying)
        return Draws(
            mu=np.empty((chains, slots, years, areas), np.float32),
            eta=np.empty((chains, slots, varying, areas), np.float32),
            beta=np.empty((chains, slots, years + 1, columns)),
            xi_precision=np.empty((chains, slots, columns, columns)),
            tau2=np.empty((chains, slots, years + varying)),
            rho=np.empty((chains, slots, 1 + varying)),
            sigma2=np.empty((chains, slots, years)),
        )

    def advance(self, state: State, rng: Generator, adaptation: float, slots: Array, draws: Draws) -> None:
        advance(self._model, state, rng, adaptation, slots, self._place, draws)
