"""Exact Gaussian draws of the spatial fields u and η, from one batch of sparse factors.

Given the variances and correlations, the T systems of u and the two of each η have fixed precisions,
so `factorise_all` does them side by side and the draws only solve.
"""

import math

import numpy as np

from countycarbon.sampler import cholesky
from countycarbon.sampler.dense import add_scaled, diagonalise, dot, weighted_dot
from countycarbon.sampler.kernel import Array, Generator, kernel
from countycarbon.sampler.lanes import WIDTH, load, repeat, store
from countycarbon.sampler.normals import fill_normal
from countycarbon.sampler.paper.absorption import shift_eta
from countycarbon.sampler.paper.model import Model, State
from countycarbon.sampler.pattern import car_product, unpack


@kernel
def _time_basis(cover: Array, tau2: Array) -> tuple[Array, Array]:
    """Λ and V of K V = C V Λ with V′CV = I, where K = Δ′ diag(1/τ²) Δ and C = diag(cover)."""
    years = len(cover)
    values, off = np.zeros(years), np.zeros(years)
    for t in range(years):
        values[t] = 1 / (tau2[t] * cover[t])
        if t > 0:
            values[t - 1] += 1 / (tau2[t] * cover[t - 1])
            off[t - 1] = -1 / (tau2[t] * np.sqrt(cover[t] * cover[t - 1]))
    vectors = diagonalise(values, off)
    basis = np.zeros((-(-years // WIDTH), years, WIDTH))
    for t in range(years):
        for k in range(years):
            basis[k // WIDTH, t, k % WIDTH] = vectors[k, t] / np.sqrt(cover[t])
    return values, basis


@kernel
def factorise_all(model: Model, state: State) -> Array:
    """Factor every system for the current variances, and return V, by groups of eight columns."""
    pattern, systems, degree = model.pattern, state.systems, model.pattern.degree
    years, areas = state.u.shape
    cover = np.empty(years)
    for t in range(years):
        cover[t] = model.derived.year_cover[t] / state.sigma2[t]
    values, basis = _time_basis(cover, state.tau2)
    for group in range(len(basis)):
        first, diagonal = group * WIDTH, systems.diagonal[group]
        count = min(WIDTH, years - first)
        for k in range(count):
            systems.coupling[group, k] = values[first + k] * state.rho[0]
        for j in range(areas):
            a = state.area_cover[j]
            for k in range(count):
                diagonal[j, k] = values[first + k] * degree[j] + a
    for q in range(len(state.eta)):
        z, tau2 = model.data.x[model.data.varying[q]], state.tau2[years + q]
        for shifted in range(2):
            # The draw of η is its shift with z̄ = 0.
            centre = model.derived.z_mean[q] if shifted else np.zeros(areas)
            information = np.zeros(areas)
            for t in range(years):
                for j in range(areas):
                    information[j] += state.weight[t, j] * (z[t, j] - centre[j]) ** 2
            group, lane = divmod(years + 2 * q + shifted, WIDTH)
            systems.coupling[group, lane] = state.rho[1 + q] / tau2
            root = np.sqrt(state.rho[0] / state.tau2[0])
            for j in range(areas):
                prior = degree[j] * (1 / tau2 + centre[j] ** 2 / state.tau2[0])
                systems.diagonal[group, j, lane] = prior + information[j]
                systems.loading[group, j, lane] = root * centre[j]
    for group in range(len(systems.factor)):
        cholesky.factorise(pattern, systems, group)
    return basis


@kernel
def draw_u(model: Model, state: State, basis: Array, rng: Generator) -> None:
    """All of u at once.

    The prior precision is K ⊗ R. Imaginary observations fill the weights w up to a product
    w* = c_t a_j, so that the likelihood is separable too. Then u = V v, where the v_k are independent
    with precision λ_k R + diag(a).
    """
    u, residual, systems = state.u, state.residual, state.systems
    years, areas = u.shape
    linear = np.empty((years, areas))
    fill_normal(linear.ravel(), rng)
    for t in range(years):
        c = model.derived.year_cover[t] / state.sigma2[t]
        for j in range(areas):
            w = state.weight[t, j]
            slack = max(c * state.area_cover[j] - w, 0.0)
            residual[t, j] += u[t, j]
            linear[t, j] = w * residual[t, j] + slack * u[t, j] + np.sqrt(slack) * linear[t, j]
            u[t, j] = 0.0
    solved = np.empty((WIDTH, areas))
    for group in range(len(basis)):
        columns = basis[group]
        for j in range(areas):
            total = repeat(0.0)
            for t in range(years):
                total = total + repeat(linear[t, j]) * load(columns, t)
            store(systems.vector, j, total)
        fill_normal(systems.noise.ravel(), rng)
        cholesky.solve(model.pattern, systems, group)
        unpack(systems.vector, solved)
        for t in range(years):
            for k in range(min(WIDTH, years - group * WIDTH)):
                add_scaled(u[t], columns[t, k], solved[k])
    for t in range(years):
        add_scaled(residual[t], -1.0, u[t])


@kernel
def _solve_one(model: Model, systems: cholesky.Systems, system: int, linear: Array, noise: Array) -> Array:
    group, lane = divmod(system, WIDTH)
    for j in range(len(linear)):
        for k in range(WIDTH):
            systems.vector[j, k] = 0.0
        systems.vector[j, lane], systems.noise[j, lane] = linear[j], noise[j]
    cholesky.solve(model.pattern, systems, group)
    solution = np.empty(len(linear))
    for j in range(len(linear)):
        solution[j] = systems.vector[j, lane]
    return solution


@kernel
def move_eta(model: Model, state: State, q: int, shifted: bool, rng: Generator) -> None:
    """η_j += γ_j and u_tj −= z̄_j γ_j, with γ from its exact conditional.

    Unshifted, z̄ = 0 and this is the Gibbs draw of η. Shifted, z̄ is the area's mean covariate, and the
    move follows the ridge along which η and the level of u explain the same data.
    """
    systems, z, eta = state.systems, model.data.x[model.data.varying[q]], state.eta[q]
    years, areas = state.u.shape
    centre = model.derived.z_mean[q] if shifted else np.zeros(areas)
    step = np.zeros(areas)
    add_scaled(step, -1 / state.tau2[years + q], car_product(model.pattern, state.rho[1 + q], eta))
    if shifted:
        pull = car_product(model.pattern, state.rho[0], state.u[0])
        for j in range(areas):
            step[j] += centre[j] * pull[j] / state.tau2[0]
    for t in range(years):
        for j in range(areas):
            step[j] += state.weight[t, j] * (z[t, j] - centre[j]) * state.residual[t, j]
    noise = np.empty(areas)
    fill_normal(noise, rng)
    step = _solve_one(model, systems, years + 2 * q + int(shifted), step, noise)
    add_scaled(eta, 1.0, step)
    for t in range(years):
        for j in range(areas):
            state.u[t, j] -= centre[j] * step[j]
            state.residual[t, j] -= (z[t, j] - centre[j]) * step[j]


@kernel
def shift_beta_with_eta(model: Model, state: State, p: int, rng: Generator) -> None:
    """Covariate p's β_t += δ in every year, while the first η follows its conditional mean.

    A covariate that is smooth in space, such as climate, competes with η for the same pattern. δ is
    drawn with η integrated out, using the factor of η's own draw.
    """
    systems, x, z = state.systems, model.data.x[p], model.data.x[model.data.varying[0]]
    years, areas = state.u.shape
    precision = 1 / float(model.priors.beta0_variance[p])
    linear = -state.beta[0, p] * precision
    overlap, pull = np.zeros(areas), np.zeros(areas)
    add_scaled(pull, -1 / float(state.tau2[years]), car_product(model.pattern, state.rho[1], state.eta[0]))
    for t in range(years):
        precision += weighted_dot(state.weight[t], x[t], x[t])
        linear += weighted_dot(state.weight[t], x[t], state.residual[t])
        for j in range(areas):
            overlap[j] += state.weight[t, j] * z[t, j] * x[t, j]
            pull[j] += state.weight[t, j] * z[t, j] * state.residual[t, j]
    follow = _solve_one(model, systems, years, overlap, np.zeros(areas))
    precision -= dot(follow, overlap)
    delta = (linear - dot(follow, pull)) / precision + rng.standard_normal() / math.sqrt(precision)
    for t in range(years + 1):
        state.beta[t, p] += delta
    add_scaled(state.residual.ravel(), -delta, x.ravel())
    for j in range(areas):
        follow[j] *= -delta
    shift_eta(model, state, follow)
