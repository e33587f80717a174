"""The calibrated model's sampler, for data in the caller's order of areas."""

import numpy as np

from countycarbon.sampler import pattern
from countycarbon.sampler.calibrated.model import Data, Priors, State, Terms, build, initial_state
from countycarbon.sampler.calibrated.sweep import Draws, Output, advance
from countycarbon.sampler.kernel import Array, Generator


class CalibratedSampler:
    warmup = 120

    def __init__(self, data: Data, priors: Priors, pairs: Array, scale: Array) -> None:
        """`scale` turns each area's θ into the unit of the kept draws."""
        areas, _, years = data.shapes.shape
        order = pattern.elimination_order(areas, pairs)
        place = np.argsort(order)
        terms = data.terms._replace(area=place[data.terms.area])
        by_area = np.argsort(terms.area, kind="stable")
        values, multiplier, g_shape, g_rate = (
            np.take(a, order, axis=-1) for a in (data.values, data.multiplier, priors.g_shape, priors.g_rate)
        )
        ordered = data._replace(
            terms=Terms(*(column[by_area] for column in terms)),
            values=values,
            shapes=data.shapes[order],
            multiplier=multiplier,
            group=data.group[order],
        )
        priors = priors._replace(g_shape=g_shape, g_rate=g_rate)
        self._model = build(ordered, priors, pattern.analyse(areas, place[pairs]))
        self._output = Output(place, np.array(scale))
        self.cells = years * (areas + 16) * len(priors.scale)

    def start(self, rng: Generator) -> State:
        return initial_state(self._model, rng)

    def allocate(self, chains: int, slots: int) -> Draws:
        priors, years, areas = self._model.priors, len(self._model.detrend), len(self._output.place)
        return Draws(
            mu=np.empty((chains, slots, years, areas), np.float32),
            layers=np.empty((chains, slots, len(priors.scale) - 1, areas), np.float32),
            g=np.empty((chains, slots, 2, areas), np.float32),
            beta=np.empty((chains, slots, len(priors.beta_mean))),
            x=np.empty((chains, slots, *priors.scale.shape)),
        )

    def advance(self, state: State, rng: Generator, adaptation: float, slots: Array, draws: Draws) -> None:
        advance(self._model, state, rng, adaptation, slots, self._output, draws)
