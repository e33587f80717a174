"""The whole sampler against the joint distribution of parameters and data (Geweke 2004).

Draw parameters from the prior and plots given them: the parameters are then an exact posterior draw,
and stay one after any number of correct sweeps. Over independent replicates, every function of
parameters and data must therefore have the same mean after the sweeps as before.
"""

import numpy as np
import pytest
from scipy import special, stats

from countycarbon.sampler.paper.sweep import Draws, advance
from countycarbon.sampler.paper.variances import draw_augmentation

REPLICATES = 12_000
SWEEPS = 6
# For about 200 means, a correct sampler passes this with probability 0.998.
LIMIT = 4.5


def _simulate(world, rng, xi_precision):
    state, data, priors = world.state, world.model.data, world.model.priors
    years, areas = state.u.shape
    state.rho[:] = rng.random(len(state.rho))
    state.tau2[:] = priors.tau2_scale / rng.gamma(priors.tau2_shape)
    state.sigma2[:] = 1 if data.binomial else priors.sigma2_scale / rng.gamma(priors.sigma2_shape, size=years)
    state.steps[:] = rng.choice([-1.0, 1.0], len(state.steps))
    state.xi_precision[:] = xi_precision
    steps = np.linalg.solve(np.linalg.cholesky(xi_precision).T, rng.normal(size=state.beta.shape).T).T
    steps[0] = rng.normal(0, np.sqrt(priors.beta0_variance))
    state.beta[:] = steps.cumsum(axis=0)
    roots = np.linalg.cholesky([world.car(rho) for rho in state.rho]).mT[[0] * years + [1, 2]]
    spatial = (
        np.linalg.solve(roots, rng.normal(size=(years + 2, areas, 1)))[..., 0] * state.tau2[:, None] ** 0.5
    )
    state.u[:], state.eta[:] = spatial[:years].cumsum(axis=0), spatial[years:]
    if data.binomial:
        data.mean[:] = rng.binomial(data.n.astype(int), special.expit(world.mu(state))) / np.maximum(
            data.n, 1
        )
        world.refresh(state)
        draw_augmentation(world.model, state, rng)
        return
    variance = state.sigma2[:, None]
    data.mean[:] = rng.normal(world.mu(state), np.sqrt(variance / np.maximum(data.n, 1)))
    data.within[:] = 2 * variance * rng.gamma(np.maximum(data.n - 1, 0) / 2)
    world.refresh(state)


def _features(world):
    state, data = world.state, world.model.data
    years = len(state.u)
    spatial = np.concatenate([state.u[:1], np.diff(state.u, axis=0), state.eta])
    cars = np.array([world.car(rho) for rho in state.rho])[[0] * years + [1, 2]]
    steps, misfit = np.diff(state.beta, axis=0), data.mean - world.mu(state)
    if data.binomial:
        misfit = data.mean - special.expit(world.mu(state))
    # The part of each innovation that the covariates could explain: χ² with four degrees of freedom.
    along = np.einsum("ptj,tjk,tk->tp", data.x, cars[:years], spatial[:years])
    forms = np.einsum("ptj,tjk,rtk->tpr", data.x, cars[:years], data.x)
    explained = (
        np.einsum("tp,tp->t", along, np.linalg.solve(forms, along[..., None])[..., 0]) / state.tau2[:years]
    )
    located = np.concatenate(
        [state.beta.ravel(), steps.sum(axis=0), spatial[:, :2].ravel(), state.xi_precision[1:, 0]]
    )
    positive = [
        state.tau2,
        state.sigma2,
        np.append(explained, explained.sum()),
        np.diag(state.xi_precision),
        np.einsum("fj,fjk,fk->f", spatial, cars, spatial) / state.tau2,
        (along**2).T @ (1 / state.tau2[:years]),
        np.einsum("tp,pr,tr->t", steps, state.xi_precision, steps),
        1 + (data.within + data.n * misfit**2).sum(axis=1) / state.sigma2,
        1 + (state.weight * misfit**2).sum(axis=0),
    ]
    logs = np.log(np.concatenate(positive))
    return np.concatenate(
        [np.arcsinh(located), np.log1p(located**2), special.logit(state.rho), logs, logs**2]
    )


def drift(world, replicates, sampled=None, seed=1):
    """How far the sweeps move each feature's mean, in standard errors."""
    rng = np.random.Generator(np.random.SFC64(seed))
    priors = world.model.priors
    wisharts = stats.wishart(priors.xi_dof, np.diag(1 / priors.xi_scale)).rvs(replicates, random_state=rng)
    slots, place = np.full(SWEEPS, -1), np.arange(7, dtype=np.uint32)
    unused = Draws(
        *(np.empty((0,) * 3, np.float32) for _ in range(2)),
        *(np.empty((0,) * k) for k in (3, 3, 2, 2, 2)),
    )
    changes = []
    for xi_precision in wisharts:
        _simulate(world, rng, xi_precision)
        before = _features(world)
        advance(sampled or world.model, world.state, rng, 0.0, slots, place, unused)
        changes.append(_features(world) - before)
    changes = np.array(changes)
    moved = changes[:, changes.std(axis=0) > 0]
    # All but the misfit where no plots are, and for shares σ².
    assert moved.shape[1] >= changes.shape[1] - 4 - 8 * world.model.data.binomial
    return np.abs(moved.mean(axis=0)) / stats.sem(moved)


@pytest.mark.parametrize("binomial", [False, True], ids=["carbon", "share"])
def test_sweeps_keep_the_joint_distribution(make_world, binomial):
    assert drift(make_world(binomial=binomial), REPLICATES).max() < LIMIT


@pytest.mark.parametrize("step", ["u", "rho", "shift"])
def test_a_broken_step_is_noticed(world, step):
    derived, tables = world.model.derived, world.model.derived.tables
    broken = {
        "u": derived._replace(year_cover=derived.year_cover / 2),
        "rho": derived._replace(tables=tables._replace(log_determinants=tables.log_determinants / 2)),
        "shift": derived._replace(x_forms=1.2 * derived.x_forms),
    }
    assert drift(world, REPLICATES // 2, world.model._replace(derived=broken[step])).max() > LIMIT
