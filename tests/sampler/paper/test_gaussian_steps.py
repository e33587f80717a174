"""Each Gaussian block and shift against the dense joint density, on a small map.

A step is an affine function of the normal numbers it uses. Replaying its generator recovers that
function exactly, so its mean and covariance are compared to rounding, with no Monte Carlo error.
"""

import copy

import numpy as np
import pytest

from countycarbon.sampler import normals
from countycarbon.sampler.paper import absorption, coefficients, fields, rescaling


def _scalars(size):
    return lambda rng: rng.standard_normal(size)


def _bulk(rng, *shape):
    values = np.empty(shape)
    normals.fill_normal(values.ravel(), rng)
    return values


def _affine(world, step, read, replay):
    """The mean and covariance of what `read` sees after `step`, whose noise `replay` draws again."""
    noise, outcomes = [], []
    for seed in range(len(replay(np.random.Generator(np.random.SFC64(0)))) + 8):
        state = copy.deepcopy(world.state)
        step(state, np.random.Generator(np.random.SFC64(seed)))
        np.testing.assert_allclose(state.residual, world.model.data.mean - world.mu(state), atol=1e-9)
        outcomes.append(np.ravel(read(state) - read(world.state)))
        noise.append([1, *replay(np.random.Generator(np.random.SFC64(seed)))])
    solution = np.linalg.lstsq(noise, outcomes, rcond=None)[0]
    np.testing.assert_allclose(noise @ solution, outcomes, atol=1e-7)
    return solution[0], solution[1:].T @ solution[1:]


def _assert_exact(world, step, read, move, replay=None):
    size = np.size(read(world.state))
    mean, covariance = _affine(world, step, read, replay or _scalars(size))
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

    _assert_exact(world, step, lambda s: s.eta[q], move, lambda rng: _bulk(rng, 7))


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

    def replay(rng):
        filling = _bulk(rng, size)
        solving = np.hstack([_bulk(rng, 7, 8) for _ in range(0, years, 8)])
        return np.concatenate([filling, solving[:, :years].ravel()])

    mean, covariance = _affine(world, step, lambda s: s.u, replay)
    precision, linear = world.quadratic(move, size)
    cover = np.outer(model.derived.year_cover / state.sigma2, state.area_cover)
    slack = np.diag((cover - state.weight).ravel())
    assert slack.min() > -1e-12
    memory, target = np.linalg.solve(precision + slack, slack), np.linalg.inv(precision)
    np.testing.assert_allclose(mean, (np.eye(size) - memory) @ target @ linear, atol=1e-6)
    np.testing.assert_allclose(covariance, target - memory @ target @ memory.T, atol=1e-6)


def test_the_shift_of_beta_with_eta_integrates_eta_out(world):
    def move(state, delta):
        state.beta[:, 2] += delta[0]
        state.eta[0] += delta[1:]

    def step(state, rng):
        fields.factorise_all(world.model, state)
        fields.shift_beta_with_eta(world.model, state, 2, rng)

    mean, covariance = _affine(world, step, lambda s: np.append(s.beta[0, 2], s.eta[0]), _scalars(1))
    precision, linear = world.quadratic(move, 8)
    joint = np.linalg.inv(precision)
    np.testing.assert_allclose(covariance, np.outer(joint[0], joint[0]) / joint[0, 0], atol=1e-8)
    np.testing.assert_allclose(mean, joint[0] / joint[0, 0] * (joint[0] @ linear), atol=1e-8)


def test_the_rescaling_of_innovations_weighs_the_likelihood_and_eta(world):
    share = absorption.shares(world.model, world.state)
    omega, taken, precision, linear = rescaling.innovation_terms(world.model, world.state, share)

    def move(state, change):
        state.u[:] += np.cumsum(change[:, None] * omega, axis=0)
        state.eta[0] -= change @ taken

    world.state.tau2[: len(omega)] = np.inf  # τ² moves along, so their own priors do not change
    expected = world.quadratic(move, len(omega))
    np.testing.assert_allclose(precision, expected[0], atol=1e-8)
    np.testing.assert_allclose(linear, expected[1], atol=1e-8)


@pytest.mark.parametrize("absorbing", [0.0, 1.0])
def test_an_absorbed_change_weighs_the_likelihood_and_eta(world, absorbing):
    change = np.random.default_rng(0).normal(size=world.state.u.shape)
    share = absorbing * absorption.shares(world.model, world.state)
    shift, *terms = absorption.absorb(world.model, world.state, change, share)

    def move(state, multiple):
        state.u[:] += multiple * change
        state.eta[0] += multiple * shift

    world.state.tau2[: len(change)] = np.inf
    np.testing.assert_allclose(terms, [term.item() for term in world.quadratic(move, 1)])
