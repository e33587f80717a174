"""The whole sampler against the joint distribution of parameters and data (Geweke 2004).

Draw parameters from the prior and plots given them: the parameters are then an exact posterior draw,
and stay one after any number of correct sweeps. Over independent replicates, every function of
parameters and data must therefore have the same mean after the sweeps as before.
"""

import numpy as np
import pytest
from scipy import special, stats

from countycarbon.sampler.sweep import Draws, Output, advance

REPLICATES = 12_000
SWEEPS = 6
# For about 200 means, a correct sampler passes this with probability 0.998.
LIMIT = 4.5


def _simulate(world, rng, xi_precision):
    state, data, priors = world.state, world.model.data, world.model.priors
    years, areas = state.u.shape
    state.rho[:] = rng.random(len(state.rho))
    state.rho[0] = priors.fixed_rho or state.rho[0]
    state.tau2[:] = priors.tau2_scale / rng.gamma(priors.tau2_shape)
    state.sigma2[:] = priors.sigma2_scale / rng.gamma(priors.sigma2_shape, size=years)
    state.g[:] = 1
    if priors.g_shape.any():
        state.sigma2[:], state.g[:] = 1, rng.gamma(priors.g_shape, 1 / priors.g_rate)
    state.steps[:] = rng.choice([-1.0, 1.0], len(state.steps))
    state.xi_precision[:] = xi_precision
    steps = np.linalg.solve(np.linalg.cholesky(xi_precision).T, rng.normal(size=state.beta.shape).T).T
    state.drift[:] = rng.normal(0, np.sqrt(priors.drift_variance))
    steps += state.drift
    steps[0] = rng.normal(0, np.sqrt(priors.beta0_variance))
    state.beta[:] = steps.cumsum(axis=0)
    roots = np.linalg.cholesky([world.car(rho) for rho in state.rho]).mT[[0] * years + [1, 2]]
    spatial = (
        np.linalg.solve(roots, rng.normal(size=(years + 2, areas, 1)))[..., 0] * state.tau2[:, None] ** 0.5
    )
    state.u[:], state.eta[:] = spatial[:years].cumsum(axis=0), spatial[years:]
    variance = state.sigma2[:, None] / state.g
    data.mean[:] = rng.normal(world.mu(state), np.sqrt(variance / np.maximum(data.n, 1)))
    data.within[:] = 2 * variance * rng.gamma(np.maximum(data.n - 1, 0) / 2)
    world.refresh(state)


def _features(world):
    state, data = world.state, world.model.data
    years = len(state.u)
    spatial = np.concatenate([state.u[:1], np.diff(state.u, axis=0), state.eta])
    cars = np.array([world.car(rho) for rho in state.rho])[[0] * years + [1, 2]]
    steps, misfit = np.diff(state.beta, axis=0) - state.drift, data.mean - world.mu(state)
    located = np.concatenate(
        [state.beta.ravel(), steps.sum(axis=0), spatial[:, :2].ravel(), state.xi_precision[1:, 0]]
    )
    positive = [
        state.tau2,
        state.g if world.model.priors.g_shape.any() else state.sigma2,
        np.diag(state.xi_precision),
        np.einsum("fj,fjk,fk->f", spatial, cars, spatial) / state.tau2,
        (np.einsum("ptj,tjk,tk->tp", data.x, cars[:years], spatial[:years]) ** 2).T
        @ (1 / state.tau2[:years]),
        np.einsum("tp,pr,tr->t", steps, state.xi_precision, steps),
        1 + (state.g * (data.within + data.n * misfit**2)).sum(axis=1) / state.sigma2,
        1 + (state.weight * misfit**2).sum(axis=0),
    ]
    logs = np.log(np.concatenate(positive))
    return np.concatenate(
        [np.arcsinh(located), np.log1p(located**2), special.logit(state.rho), logs, logs**2]
    )


def drift(world, replicates, sampled=None):
    """How far the sweeps move each feature's mean, in standard errors."""
    rng = np.random.Generator(np.random.SFC64(1))
    priors = world.model.priors
    wisharts = stats.wishart(priors.xi_dof, np.diag(1 / priors.xi_scale)).rvs(replicates, random_state=rng)
    slots, output = np.full(SWEEPS, -1), Output(np.arange(7, dtype=np.uint32), np.ones(7), 0.0)
    unused = Draws(
        *(np.empty((0,) * 3, np.float32) for _ in range(2)),
        *(np.empty((0,) * k) for k in (2, 3, 2, 3, 2, 2, 2)),
    )
    changes = []
    for xi_precision in wisharts:
        _simulate(world, rng, xi_precision)
        before = _features(world)
        advance(sampled or world.model, world.state, rng, 0.0, slots, output, unused)
        changes.append(_features(world) - before)
    changes = np.array(changes)
    moved = changes[:, changes.std(axis=0) > 0]
    assert moved.shape[1] >= changes.shape[1] - 5  # all but a fixed ρ, and the misfit where no plots are
    return np.abs(moved.mean(axis=0)) / stats.sem(moved)


@pytest.mark.parametrize("calibrated", [False, True], ids=["paper", "calibrated"])
def test_sweeps_keep_the_joint_distribution(make_world, calibrated):
    assert drift(make_world(calibrated=calibrated), REPLICATES).max() < LIMIT


@pytest.mark.parametrize("step", ["u", "rho", "shift"])
def test_a_broken_step_is_noticed(world, step):
    derived, tables = world.model.derived, world.model.derived.tables
    broken = {
        "u": derived._replace(year_cover=derived.year_cover / 2),
        "rho": derived._replace(tables=tables._replace(log_determinants=tables.log_determinants / 2)),
        "shift": derived._replace(x_forms=1.2 * derived.x_forms),
    }
    assert drift(world, REPLICATES // 2, world.model._replace(derived=broken[step])).max() > LIMIT
