"""The variances and spatial correlations, given the fields."""

import numpy as np

from countycarbon.sampler.determinant import LOGIT_LIMIT, log_determinant
from countycarbon.sampler.kernel import Array, Generator, kernel
from countycarbon.sampler.model import Model, State
from countycarbon.sampler.pattern import car_forms

_SLICE_WIDTH = 6.0


@kernel
def innovations(u: Array) -> Array:
    """ω_t = u_t − u_(t−1)."""
    omega = u.copy()
    for t in range(1, len(u)):
        for j in range(u.shape[1]):
            omega[t, j] -= u[t - 1, j]
    return omega


@kernel
def _log_density(model: Model, shape: Array, own: Array, cross: Array, logit: float) -> float:
    """The log density of logit ρ for fields that share it, with each field's τ² integrated out."""
    if abs(logit) > LOGIT_LIMIT:
        return -np.inf
    rho = 1 / (1 + np.exp(-logit))
    total = len(own) / 2 * log_determinant(model.derived.tables, logit) + np.log(rho * (1 - rho))
    for k in range(len(own)):
        total -= shape[k] * np.log(own[k] - rho * cross[k])
    return total


@kernel
def _draw_rho(model: Model, shape: Array, own: Array, cross: Array, rho: float, rng: Generator) -> float:
    """A slice-sampling step on logit ρ (Neal 2003)."""
    current = np.log(rho / (1 - rho))
    level = _log_density(model, shape, own, cross, current) + np.log(rng.random())
    low = current - _SLICE_WIDTH * rng.random()
    high = low + _SLICE_WIDTH
    while high - low > 1e-12:
        logit = low + (high - low) * rng.random()
        if _log_density(model, shape, own, cross, logit) >= level:
            return 1 / (1 + np.exp(-logit))
        low, high = (logit, high) if logit < current else (low, logit)
    return rho


@kernel
def _draw_car(model: Model, state: State, fields: Array, first: int, which: int, rng: Generator) -> None:
    """ρ[which], then the τ² of each field, from τ²[first] on."""
    own, cross = car_forms(model.pattern, fields)
    shape = np.empty(len(fields))
    for k in range(len(fields)):
        shape[k] = model.priors.tau2_shape[first + k] + fields.shape[1] / 2
        own[k] = model.priors.tau2_scale[first + k] + own[k] / 2
        cross[k] /= 2
    if which > 0 or model.priors.fixed_rho == 0:
        state.rho[which] = _draw_rho(model, shape, own, cross, state.rho[which], rng)
    for k in range(len(fields)):
        state.tau2[first + k] = (own[k] - state.rho[which] * cross[k]) / rng.standard_gamma(shape[k])


@kernel
def draw_car_parameters(model: Model, state: State, rng: Generator) -> None:
    """Every (ρ, τ²): that of the innovations of u, then that of each η."""
    for which in range(len(state.rho)):
        fields = innovations(state.u) if which == 0 else state.eta[which - 1 : which]
        first = 0 if which == 0 else len(state.u) + which - 1
        _draw_car(model, state, fields, first, which, rng)


@kernel
def draw_plot_variances(model: Model, state: State, rng: Generator) -> None:
    """Each year's σ², or each area's g. A cell's sum of squares about μ is its own plus n (mean − μ)²."""
    data, priors = model.data, model.priors
    years, areas = data.n.shape
    if priors.g_shape[0] > 0:
        shape, rate = priors.g_shape.copy(), priors.g_rate.copy()
        for t in range(years):
            for j in range(areas):
                shape[j] += data.n[t, j] / 2
                rate[j] += (data.within[t, j] + data.n[t, j] * state.residual[t, j] ** 2) / 2
        for j in range(areas):
            state.g[j] = rng.standard_gamma(shape[j]) / rate[j]
    else:
        for t in range(years):
            count = squares = 0.0
            for j in range(areas):
                count += data.n[t, j]
                squares += data.within[t, j] + data.n[t, j] * state.residual[t, j] ** 2
            state.sigma2[t] = (priors.sigma2_scale + squares / 2) / rng.standard_gamma(
                priors.sigma2_shape + count / 2
            )
    for t in range(years):
        for j in range(areas):
            state.weight[t, j] = data.n[t, j] * state.g[j] / state.sigma2[t]
