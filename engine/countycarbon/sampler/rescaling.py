"""Moves that multiply a field by s and its τ² by s², together.

Given a field of J values, τ² is known to within √(2/J), though the data leave it far looser; so the
Gibbs draw crawls. Multiplying both leaves the field's prior density as it is, up to the Jacobian, and only
the likelihood and τ²'s own prior weigh s (interweaving, Yu and Meng 2011). What the data know best is an
area's level over all years, so a second field takes up the change in that level, by the share that is
best for the area taken alone. Both the likelihood and that field's prior are then Gaussian in s.
"""

import numpy as np

from countycarbon.sampler.dense import add_scaled, dot
from countycarbon.sampler.kernel import Array, Generator, kernel
from countycarbon.sampler.model import Model, State
from countycarbon.sampler.pattern import car_product, neighbour_sum
from countycarbon.sampler.variances import innovations

_PASSES = 2


@kernel
def _log_density(log_s: float, precision: float, linear: float, shape: float, rate: float) -> float:
    s = np.exp(log_s)
    return (s - 1) * (linear - precision * (s - 1) / 2) - 2 * shape * log_s - rate / (s * s)


@kernel
def draw_factor(
    s: float, precision: float, linear: float, shape: float, rate: float, rng: Generator
) -> float:
    """A slice-sampling step on log s, where s − 1 has a Gaussian likelihood and s²τ² the prior
    IG(shape, rate · τ²).
    """
    current = np.log(s)
    level = _log_density(current, precision, linear, shape, rate) + np.log(rng.random())
    low = current - 2 * rng.random()
    high = low + 2
    while high - low > 1e-12:
        log_s = low + (high - low) * rng.random()
        if _log_density(log_s, precision, linear, shape, rate) >= level:
            return np.exp(log_s)
        low, high = (log_s, high) if log_s < current else (low, log_s)
    return s


@kernel
def innovation_terms(model: Model, state: State) -> tuple[Array, Array, Array, Array]:
    """For ω_t → s_t ω_t and ω_1 → ω_1 − Σ (s_t − 1) h_t, over the years after the first: ω, h, and the
    precision and linear term of s − 1.
    """
    years, areas = state.u.shape
    degree, rho, tau2 = model.pattern.degree, state.rho[0], state.tau2[0]
    omega = innovations(state.u)
    weight_on, pull_on = np.zeros(areas), np.zeros(areas)  # sums from year t on
    weighted, linear = np.empty((years, areas)), np.zeros(years)
    for t in range(years - 1, -1, -1):
        for j in range(areas):
            weight_on[j] += state.weight[t, j]
            pull_on[j] += state.weight[t, j] * state.residual[t, j]
            weighted[t, j] = weight_on[j] * omega[t, j]
        linear[t] = dot(omega[t], pull_on)
    add_scaled(pull_on, -1 / tau2, car_product(model.pattern, rho, omega[0]))
    for j in range(areas):
        weight_on[j] = 1 / (weight_on[j] + degree[j] / tau2)
    taken, spread = np.empty((years, areas)), np.empty((years, areas))
    for t in range(years):
        for j in range(areas):
            taken[t, j] = weighted[t, j] * weight_on[j]
        linear[t] -= dot(taken[t], pull_on)
        around = neighbour_sum(model.pattern, taken[t])
        for j in range(areas):
            spread[t, j] = weighted[t, j] + rho / tau2 * around[j]
    precision, relief = np.dot(omega, weighted.T), np.dot(taken, spread.T)
    for t in range(years):
        for r in range(t + 1):
            precision[t, r] = precision[r, t] = precision[r, t] - relief[r, t]
    return omega, taken, precision, linear


@kernel
def rescale_innovations(model: Model, state: State, rng: Generator) -> None:
    """Rescale ω_t of every year after the first, against the first year's field."""
    years, areas = state.u.shape
    omega, taken, precision, linear = innovation_terms(model, state)
    change = np.zeros(years)
    for _ in range(_PASSES):
        for t in range(1, years):
            given = linear[t] - dot(precision[t], change) + precision[t, t] * change[t]
            rate = model.priors.tau2_scale[t] / state.tau2[t]
            change[t] = draw_factor(1 + change[t], precision[t, t], given, model.priors.shape, rate, rng) - 1
    moved = np.zeros(areas)
    for t in range(1, years):
        add_scaled(moved, -change[t], taken[t])
    for t in range(years):
        state.tau2[t] *= (1 + change[t]) ** 2
        add_scaled(moved, change[t], omega[t])
        add_scaled(state.u[t], 1.0, moved)
        add_scaled(state.residual[t], -1.0, moved)
