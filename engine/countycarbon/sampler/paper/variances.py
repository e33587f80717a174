"""The variances and spatial correlations, given the fields."""

import numpy as np

from countycarbon.sampler.kernel import Array, Generator, kernel
from countycarbon.sampler.paper.determinant import LOGIT_LIMIT, log_determinant
from countycarbon.sampler.paper.model import Model, State
from countycarbon.sampler.pattern import car_forms
from countycarbon.sampler.polya_gamma import polya_gamma

_SLICE_WIDTH = 6.0


@kernel
def innovations(u: Array) -> Array:
    """ω_t = u_t − u_(t−1)."""
    omega = np.empty(u.shape)
    for t in range(len(u)):
        for j in range(u.shape[1]):
            omega[t, j] = u[t, j] - u[t - 1, j] if t else u[t, j]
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
    """Each year's σ². A cell's sum of squares about μ is its own plus n (mean − μ)²."""
    data, priors = model.data, model.priors
    years, areas = data.n.shape
    for t in range(years):
        count = squares = 0.0
        for j in range(areas):
            count += data.n[t, j]
            squares += data.within[t, j] + data.n[t, j] * state.residual[t, j] ** 2
        state.sigma2[t] = (priors.sigma2_scale + squares / 2) / rng.standard_gamma(
            priors.sigma2_shape + count / 2
        )
        for j in range(areas):
            state.weight[t, j] = data.n[t, j] / state.sigma2[t]


@kernel
def draw_augmentation(model: Model, state: State, rng: Generator) -> None:
    """Each cell's ω ~ PG(n, μ). Given ω, the cell is as one Gaussian n (mean − ½) / ω of precision ω."""
    data = model.data
    years, areas = data.n.shape
    for j in range(areas):
        state.area_cover[j] = 0.0
    for t in range(years):
        for j in range(areas):
            if data.n[t, j] > 0:
                mu = state.target[t, j] - state.residual[t, j]
                omega = polya_gamma(data.n[t, j], mu, rng)
                state.weight[t, j], state.target[t, j] = omega, data.n[t, j] * (data.mean[t, j] - 0.5) / omega
                state.residual[t, j] = state.target[t, j] - mu
                state.area_cover[j] = max(state.area_cover[j], omega / model.derived.year_cover[t])
