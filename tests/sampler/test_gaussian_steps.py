"""Each Gaussian block and shift against the dense joint density, on a small map.

A step is an affine function of the normal numbers it uses. Replaying its generator recovers that
function exactly, so its mean and covariance are compared to rounding, with no Monte Carlo error.
"""

import copy

import numpy as np
import pytest

from countycarbon.sampler import coefficients, fields, rescaling


def _affine(world, step, read, normals):
    """The mean and covariance of what `read` sees after `step`, which uses `normals` random numbers."""
    noise, outcomes = [], []
    for seed in range(normals + 8):
        state = copy.deepcopy(world.state)
        step(state, np.random.Generator(np.random.SFC64(seed)))
        np.testing.assert_allclose(state.residual, world.model.data.mean - world.mu(state), atol=1e-9)
        outcomes.append(np.ravel(read(state) - read(world.state)))
        noise.append([1, *np.random.Generator(np.random.SFC64(seed)).standard_normal(normals)])
    solution = np.linalg.lstsq(noise, outcomes, rcond=None)[0]
    np.testing.assert_allclose(noise @ solution, outcomes, atol=1e-7)
    return solution[0], solution[1:].T @ solution[1:]


def _assert_exact(world, step, read, move):
    size = np.size(read(world.state))
    mean, covariance = _affine(world, step, read, size)
    precision, linear = world.quadratic(move, size)
    np.testing.assert_allclose(mean, np.linalg.solve(precision, linear), atol=1e-7)
    np.testing.assert_allclose(covariance, np.linalg.inv(precision), atol=1e-7)


@pytest.mark.parametrize("shifted", [False, True])
def test_beta_and_its_shift_against_u(world, shifted):
    def move(state, delta):
        delta = delta.reshape(state.beta.shape)
        state.beta[:] += delta
        state.u[:] -= shifted * np.einsum("ptj,tp->tj", world.model.data.x, delta[1:])

    step = coefficients.shift_beta_against_u if shifted else coefficients.draw_beta
    _assert_exact(world, lambda s, rng: step(world.model, s, rng), lambda s: s.beta, move)


@pytest.mark.parametrize("shifted", [False, True])
@pytest.mark.parametrize("q", [0, 1])
@pytest.mark.parametrize("years", [4, 7])
def test_eta_and_its_shift_against_u(make_world, years, q, shifted):
    world = make_world(years=years)

    def move(state, gamma):
        state.eta[q] += gamma
        state.u[:] -= shifted * world.model.derived.z_mean[q] * gamma

    def step(state, rng):
        fields.factorise_all(world.model, state)
        fields.move_eta(world.model, state, q, shifted, rng)

    _assert_exact(world, step, lambda s: s.eta[q], move)


@pytest.mark.parametrize("q", [0, 1])
def test_the_shift_of_beta_against_eta(world, q):
    def move(state, shift):
        state.eta[q] += shift
        state.beta[:, world.model.data.varying[q]] -= shift

    def step(state, rng):
        coefficients.shift_beta_against_eta(world.model, state, q, rng)

    _assert_exact(world, step, lambda s: s.eta[q, 0], move)


@pytest.mark.parametrize("years", [4, 9])
def test_u_keeps_its_conditional(make_world, years):
    """With P the precision and S the cover's slack, u′ − m = (P + S)⁻¹ S (u − m) + noise, and that
    leaves N(m, P⁻¹) unchanged if the noise has covariance P⁻¹ − A P⁻¹ A′.
    """
    world = make_world(years=years)
    model, state, size = world.model, world.state, world.state.u.size

    def move(state, delta):
        state.u[:] += delta.reshape(state.u.shape)

    def step(state, rng):
        fields.draw_u(model, state, fields.factorise_all(model, state), rng)

    mean, covariance = _affine(world, step, lambda s: s.u, 2 * size)
    precision, linear = world.quadratic(move, size)
    cover = np.outer(model.derived.year_cover / state.sigma2, model.derived.area_cover * state.g)
    slack = np.diag((cover - state.weight).ravel())
    assert slack.min() > -1e-12
    memory, target = np.linalg.solve(precision + slack, slack), np.linalg.inv(precision)
    np.testing.assert_allclose(mean, (np.eye(size) - memory) @ target @ linear, atol=1e-6)
    np.testing.assert_allclose(covariance, target - memory @ target @ memory.T, atol=1e-6)


def test_the_rescaling_of_innovations_weighs_the_likelihood_and_the_first_year(world):
    omega, taken, precision, linear = rescaling.innovation_terms(world.model, world.state)

    def move(state, change):
        state.u[1:] += np.cumsum(change[:, None] * omega[1:], axis=0)
        state.u[:] -= change @ taken[1:]

    world.state.tau2[1 : len(omega)] = np.inf  # τ² moves along, so their own priors do not change
    expected = world.quadratic(move, len(omega) - 1)
    np.testing.assert_allclose(precision[1:, 1:], expected[0], atol=1e-8)
    np.testing.assert_allclose(linear[1:], expected[1], atol=1e-8)
