"""One iteration of the sampler, and runs of them that keep some draws."""

from typing import NamedTuple

import numpy as np

from countycarbon.sampler.kernel import Array, Generator, kernel
from countycarbon.sampler.paper import absorption, coefficients, fields, rescaling, transport, variances
from countycarbon.sampler.paper.model import Model, State

# The ρ of u's innovations is the slowest parameter to mix.
_RHO_STEPS = 2


class Draws(NamedTuple):
    """Kept draws of the arrays of `State` and of μ (shares in percent), each with a leading axis of slots."""

    mu: Array
    eta: Array
    beta: Array
    xi_precision: Array
    tau2: Array
    rho: Array
    sigma2: Array


@kernel
def _copy(target: Array, source: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def _keep(model: Model, state: State, place: Array, draws: Draws, slot: int) -> None:
    for t in range(len(state.u)):
        for j in range(len(place)):
            mu = state.target[t, place[j]] - state.residual[t, place[j]]
            draws.mu[slot, t, j] = 100 / (1 + np.exp(-mu)) if model.data.binomial else mu
    for j in range(len(place)):
        for q in range(len(state.eta)):
            draws.eta[slot, q, j] = state.eta[q, place[j]]
    _copy(draws.beta[slot].ravel(), state.beta.ravel())
    _copy(draws.xi_precision[slot].ravel(), state.xi_precision.ravel())
    _copy(draws.tau2[slot], state.tau2)
    _copy(draws.rho[slot], state.rho)
    _copy(draws.sigma2[slot], state.sigma2)


@kernel
def advance(
    model: Model,
    state: State,
    rng: Generator,
    adaptation: float,
    slots: Array,
    place: Array,
    draws: Draws,
) -> None:
    """One iteration for each of `slots`, kept in that slot of `draws` unless it is negative.

    The caller's area j is the sampler's `place[j]`.
    """
    for slot in slots:
        # Steps for what already mixes well take turns, by the toss of a coin.
        heads = rng.random() < 0.5
        basis = fields.factorise_all(model, state)
        coefficients.draw_beta(model, state, rng)
        fields.draw_u(model, state, basis, rng)
        coefficients.shift_beta_against_u(model, state, rng)
        for q in range(len(state.eta)):
            for shifted in range(int(heads), 2):
                fields.move_eta(model, state, q, shifted == 1, rng)
            coefficients.shift_beta_against_eta(model, state, q, rng)
        for p in model.derived.rivals:
            if heads or p > 0:
                fields.shift_beta_with_eta(model, state, p, rng)
        coefficients.draw_xi_precision(model, state, rng)
        if model.data.binomial:
            variances.draw_augmentation(model, state, rng)
        else:
            variances.draw_plot_variances(model, state, rng)
        variances.draw_car_parameters(model, state, rng)
        share = absorption.shares(model, state)
        rescaling.rescale_innovations(model, state, share, rng)
        for _ in range(_RHO_STEPS):
            transport.move(model, state, 0, share, adaptation, rng)
        # The first η goes last, since `share` follows from its τ². Its ρ and τ² take turns.
        for walk in range(len(state.steps) - 1, 0, -1):
            if walk > 2 or heads == (walk == 1):
                transport.move(model, state, walk, share, adaptation, rng)
        if slot >= 0:
            _keep(model, state, place, draws, slot)
