"""The coefficients β_t, their shifts against u and η, and the covariance Σ_ξ of their steps."""

import numpy as np

from countycarbon.sampler.dense import add_scaled, back_substitute, cholesky, dot, draw_gaussian, weighted_dot
from countycarbon.sampler.kernel import Array, Generator, kernel
from countycarbon.sampler.paper.model import Model, State


@kernel
def _prior_of_step(model: Model, state: State) -> tuple[Array, Array]:
    """Precision (lower triangle) and linear term of a step δ under the prior of β_t = β_(t−1) + ξ_t."""
    priors, (rows, size) = model.priors, state.beta.shape
    precision, linear = np.zeros((rows * size, rows * size)), np.zeros(rows * size)
    for p in range(size):
        precision[p, p] = 1 / priors.beta0_variance[p]
        linear[p] = -state.beta[0, p] * precision[p, p]
    for t in range(1, rows):
        now, before = t * size, (t - 1) * size
        for p in range(size):
            for r in range(size):
                value = state.xi_precision[p, r]
                pull = value * (state.beta[t, r] - state.beta[t - 1, r])
                precision[now + p, now + r] += value
                precision[before + p, before + r] += value
                precision[now + p, before + r] -= value
                linear[now + p] -= pull
                linear[before + p] += pull
    return precision, linear


@kernel
def _take_step(
    model: Model, state: State, precision: Array, linear: Array, absorber: Array, rng: Generator
) -> None:
    """Draw δ, add it to β, and take x′δ out of `absorber`."""
    rows, size = state.beta.shape
    first = np.zeros(len(linear), np.int64)
    for i in range(size, rows * size):
        first[i] = (i // size - 1) * size
    draw_gaussian(precision, first, linear, rng)
    for t in range(rows):
        for p in range(size):
            state.beta[t, p] += linear[t * size + p]
            if t > 0:
                add_scaled(absorber[t - 1], -linear[t * size + p], model.data.x[p, t - 1])


@kernel
def draw_beta(model: Model, state: State, rng: Generator) -> None:
    """All of β_0 … β_T at once."""
    x = model.data.x
    size, years, _ = x.shape
    precision, linear = _prior_of_step(model, state)
    for t in range(years):
        now = (t + 1) * size
        for p in range(size):
            linear[now + p] += weighted_dot(state.weight[t], x[p, t], state.residual[t])
            for r in range(p + 1):
                precision[now + p, now + r] += weighted_dot(state.weight[t], x[p, t], x[r, t])
    _take_step(model, state, precision, linear, state.residual, rng)


@kernel
def shift_beta_against_u(model: Model, state: State, rng: Generator) -> None:
    """β_t += δ_t and u_t −= X_t δ_t. This leaves μ as it is, so only the two priors weigh δ."""
    x, forms, rho = model.data.x, model.derived.x_forms, state.rho[0]
    size, years, areas = x.shape
    precision, linear = _prior_of_step(model, state)
    pull = np.empty(areas)
    for t in range(years):
        now, before = (t + 1) * size, t * size
        own = 1 / state.tau2[t]
        later = 1 / state.tau2[t + 1] if t + 1 < years else 0.0
        for j in range(areas):
            pull[j] = (own + later) * state.u[t, j]
        if t > 0:
            add_scaled(pull, -own, state.u[t - 1])
        if t + 1 < years:
            add_scaled(pull, -later, state.u[t + 1])
        for p in range(size):
            linear[now + p] += weighted_dot(model.pattern.degree, x[p, t], pull)
            linear[now + p] -= rho * dot(model.derived.x_neighbours[p, t], pull)
            for r in range(size):
                precision[now + p, now + r] += (own + later) * (
                    forms[0, 0, t, p, r] - rho * forms[1, 0, t, p, r]
                )
                precision[now + p, before + r] -= own * (forms[0, 1, t, p, r] - rho * forms[1, 1, t, p, r])
    _take_step(model, state, precision, linear, state.u, rng)


@kernel
def shift_beta_against_eta(model: Model, state: State, q: int, rng: Generator) -> None:
    """η_j += c in every area and that covariate's β_t −= c in every year, using R1 = (1 − ρ)D1."""
    p, degree, eta = model.data.varying[q], model.pattern.degree, state.eta[q]
    strength = (1 - state.rho[1 + q]) / state.tau2[len(state.u) + q]
    precision = 1 / model.priors.beta0_variance[p]
    linear = state.beta[0, p] * precision
    for j in range(len(eta)):
        precision += strength * degree[j]
        linear -= strength * degree[j] * eta[j]
    shift = linear / precision + rng.standard_normal() / np.sqrt(precision)
    for j in range(len(eta)):
        eta[j] += shift
    for t in range(len(state.beta)):
        state.beta[t, p] -= shift


@kernel
def draw_xi_precision(model: Model, state: State, rng: Generator) -> None:
    """Σ_ξ⁻¹ ~ Wishart(ν + T, (H + Σ ξξ′)⁻¹), by Bartlett's decomposition."""
    beta = state.beta
    rows, size = beta.shape
    scale = np.zeros((size, size))
    for p in range(size):
        scale[p, p] = model.priors.xi_scale[p]
        for r in range(p + 1):
            for t in range(1, rows):
                scale[p, r] += (beta[t, p] - beta[t - 1, p]) * (beta[t, r] - beta[t - 1, r])
    first = np.zeros(size, np.int64)
    cholesky(scale, first)
    columns = np.zeros((size, size))
    for k in range(size):
        columns[k, k] = np.sqrt(2 * rng.standard_gamma((model.priors.xi_dof + rows - 1 - k) / 2))
        for p in range(k + 1, size):
            columns[k, p] = rng.standard_normal()
        back_substitute(scale, first, columns[k])
    for p in range(size):
        for r in range(size):
            state.xi_precision[p, r] = 0.0
            for k in range(size):
                state.xi_precision[p, r] += columns[k, p] * columns[k, r]
