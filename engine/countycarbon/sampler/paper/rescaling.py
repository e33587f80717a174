"""A move that multiplies each year's innovation ω_t by s and its τ² by s², together.

Given a field of J values, τ² is known to within √(2/J), though the data leave it far looser; so the
Gibbs draw crawls. Multiplying both leaves the field's prior density as it is, up to the Jacobian, and
only the likelihood and τ²'s own prior weigh s (interweaving, Yu and Meng 2011). With the first η
taking up what it can of the change (see `absorption`), the likelihood is still Gaussian in s.
"""

import numpy as np

from countycarbon.sampler.dense import add_scaled, dot
from countycarbon.sampler.kernel import Array, Generator, kernel
from countycarbon.sampler.paper.absorption import shift_eta
from countycarbon.sampler.paper.model import Model, State
from countycarbon.sampler.paper.variances import innovations
from countycarbon.sampler.pattern import car_product, neighbour_sums

_PASSES = 2


@kernel
def _log_density(log_s: float, precision: float, linear: float, shape: float, rate: float) -> float:
    s = np.exp(log_s)
    return (s - 1) * (linear - precision * (s - 1) / 2) - 2 * shape * log_s - rate / (s * s)


@kernel
def _draw_factor(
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
def _add_products(matrix: Array, sign: float, earlier: Array, later: Array) -> None:
    """Add ± earlier_r · later_t to the entries (r, t) and (t, r), for r ≤ t."""
    for t in range(len(matrix)):
        for r in range(t + 1):
            matrix[t, r] = matrix[r, t] = matrix[r, t] + sign * dot(earlier[r], later[t])


@kernel
def innovation_terms(model: Model, state: State, share: Array) -> tuple[Array, Array, Array, Array]:
    """For ω_t → s_t ω_t and η → η − Σ (s_t − 1) h_t: ω, h, and the precision and linear term of s − 1."""
    years, areas = state.u.shape
    omega = innovations(state.u)
    weight_on, pull_on = np.zeros(areas), np.zeros(areas)  # sums from year t on
    weighted, linear = np.empty((years, areas)), np.zeros(years)
    for t in range(years - 1, -1, -1):
        for j in range(areas):
            weight_on[j] += state.weight[t, j]
            pull_on[j] += state.weight[t, j] * state.residual[t, j]
            weighted[t, j] = weight_on[j] * omega[t, j]
        linear[t] = dot(omega[t], pull_on)
    precision = np.zeros((years, years))
    _add_products(precision, 1.0, omega, weighted)
    taken = np.zeros((years, areas))
    if len(state.eta):
        z, rho, tau2 = model.data.x[model.data.varying[0]], state.rho[1], float(state.tau2[years])
        overlap_on, pull = np.zeros(areas), np.zeros(areas)
        add_scaled(pull, -1 / tau2, car_product(model.pattern, rho, state.eta[0]))
        for t in range(years - 1, -1, -1):
            for j in range(areas):
                overlap_on[j] += state.weight[t, j] * z[t, j]
                pull[j] += state.weight[t, j] * z[t, j] * state.residual[t, j]
            for j in range(areas):
                weighted[t, j] = overlap_on[j] * omega[t, j]
                taken[t, j] = share[j] * weighted[t, j]
        around = neighbour_sums(model.pattern, taken)
        for t in range(years):
            linear[t] -= dot(taken[t], pull)
            add_scaled(weighted[t], rho / tau2, around[t])
        _add_products(precision, -1.0, taken, weighted)
    return omega, taken, precision, linear


@kernel
def rescale_innovations(model: Model, state: State, share: Array, rng: Generator) -> None:
    """Rescale every year's ω_t, each by its own factor."""
    years, areas = state.u.shape
    omega, taken, precision, linear = innovation_terms(model, state, share)
    change = np.zeros(years)
    for _ in range(_PASSES):
        for t in range(years):
            given = linear[t] - dot(precision[t], change) + precision[t, t] * change[t]
            rate = model.priors.tau2_scale[t] / state.tau2[t]
            change[t] = (
                _draw_factor(1 + change[t], precision[t, t], given, model.priors.tau2_shape[t], rate, rng) - 1
            )
    moved, shift = np.zeros(areas), np.zeros(areas)
    for t in range(years):
        state.tau2[t] *= (1 + change[t]) ** 2
        add_scaled(shift, -change[t], taken[t])
        add_scaled(moved, change[t], omega[t])
        add_scaled(state.u[t], 1.0, moved)
        add_scaled(state.residual[t], -1.0, moved)
    shift_eta(model, state, shift)
