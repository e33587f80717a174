"""One iteration of the sampler, and runs of them that keep some draws."""

import math
from typing import NamedTuple

from countycarbon.sampler.calibrated import extremes, layers, likelihood, series, walks
from countycarbon.sampler.calibrated.model import COMMON, COUNTY, Model, State
from countycarbon.sampler.kernel import Array, Generator, kernel
from countycarbon.sampler.lanes import WIDTH


class Output(NamedTuple):
    """How the sampler's areas and scales become the caller's."""

    place: Array  # (J,) the caller's area j is the sampler's `place[j]`
    scale: Array  # (J,) multiplies θ


class Draws(NamedTuple):
    """Kept draws, each with a leading axis of slots."""

    mu: Array  # (T, J): scale · θ but at least zero, or for shares its inverse logit in percent
    layers: Array  # (K, J) v + e
    g: Array
    beta: Array
    x: Array


@kernel
def _keep(model: Model, state: State, output: Output, draws: Draws, slot: int) -> None:
    place = output.place
    for t in range(state.theta.shape[1]):
        for j in range(len(place)):
            mu = output.scale[j] * state.theta[place[j] // WIDTH, t, place[j] % WIDTH]
            draws.mu[slot, t, j] = 100 / (1 + math.exp(-mu)) if model.data.binomial else max(mu, 0.0)
    for k in range(2):
        for j in range(len(place)):
            draws.g[slot, k, j] = state.g[k, place[j]]
        for layer in range(len(state.x)):
            draws.x[slot, layer, k] = state.x[layer, k]
    for layer in range(len(state.own)):
        for j in range(len(place)):
            draws.layers[slot, layer, j] = state.spatial[layer, place[j]] + state.own[layer, place[j]]
    for p in range(len(state.beta)):
        draws.beta[slot, p] = state.beta[p]


@kernel
def advance(
    model: Model,
    state: State,
    rng: Generator,
    adaptation: float,
    slots: Array,
    output: Output,
    draws: Draws,
) -> None:
    """One iteration for each of `slots`, kept in that slot of `draws` unless it is negative."""
    for i in range(len(slots)):
        if model.data.binomial:
            extremes.move_levels(model, state, rng)
        likelihood.assemble(model, state, rng)
        walks.detrend_common(model, state)
        walks.move_scale(model, state, state.common, COMMON, adaptation, rng)
        walks.draw(model, state, state.common, COMMON, rng)
        walks.share_common(model, state)
        series.compose(model, state, 0.0)
        series.border(model, state)
        collapsed = walks.move_scale(model, state, state.county, COUNTY, adaptation, rng)
        for layer in range(len(state.own)):
            # Layers on a covariate's changes mix well, and take every second turn after warm-up.
            steady = layer < 2 or model.data.shape_of[len(state.beta) + layer] < 2
            if steady or adaptation > 0 or rng.random() < 0.5:
                layers.draw(model, state, layer, collapsed, adaptation, rng)
        walks.draw(model, state, state.county, COUNTY, rng)
        series.compose(model, state, 1.0)
        likelihood.draw_precisions(model, state, rng)
        if slots[i] >= 0:
            _keep(model, state, output, draws, slots[i])
