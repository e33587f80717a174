"""The whole sampler against the joint distribution of parameters and data (Geweke 2004).

Draw parameters from the prior and plots given them: the parameters are then an exact posterior draw,
and stay one after any number of correct sweeps. Over independent replicates, every function of
parameters and data must therefore have the same mean after the sweeps as before.
"""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

from countycarbon.sampler.paper.sweep import Draws, advance
from countycarbon.sampler.paper.variances import draw_augmentation

REPLICATES = 18_000
SWEEPS = 6
# For about 200 means, a correct sampler fails this once in 100,000 seeds.
LIMIT = 5.5


def _cars(world, rho):
    """R(ρ) of each innovation and each η."""
    return world.car(rho[:, [0] * len(world.state.u) + [1, 2], None, None])


def _simulate(world, rng, count):
    """Arrays of the state and the data, with a leading axis of replicates."""
    data, priors = world.model.data, world.model.priors
    size, years, areas = data.x.shape
    s = SimpleNamespace(
        rho=rng.random((count, 3)),
        tau2=priors.tau2_scale / rng.gamma(priors.tau2_shape, size=(count, years + 2)),
        sigma2=priors.sigma2_scale / rng.gamma(priors.sigma2_shape, size=(count, years)),
        steps=rng.choice([-1.0, 1.0], (count, len(world.state.steps))),
        xi_precision=stats.wishart(priors.xi_dof, np.diag(1 / priors.xi_scale)).rvs(count, random_state=rng),
    )
    steps = np.linalg.solve(
        np.linalg.cholesky(s.xi_precision).mT, rng.normal(size=(count, size, years + 1))
    ).mT
    steps[:, 0] = rng.normal(0, np.sqrt(priors.beta0_variance), (count, size))
    roots, white = np.linalg.cholesky(_cars(world, s.rho)).mT, rng.normal(size=(count, years + 2, areas, 1))
    spatial = np.linalg.solve(roots, white)[..., 0] * s.tau2[..., None] ** 0.5
    s.beta, s.u, s.eta = steps.cumsum(axis=1), spatial[:, :years].cumsum(axis=1), spatial[:, years:]
    if data.binomial:
        s.sigma2[:] = 1
    mu, variance, plots = world.mu(s), s.sigma2[..., None], np.maximum(data.n, 1)
    if data.binomial:
        s.mean = rng.binomial(data.n.astype(int), special.expit(mu)) / plots
    else:
        s.mean = rng.normal(mu, np.sqrt(variance / plots))
    s.within = 2 * variance * rng.gamma((plots - 1) / 2, size=mu.shape)
    s.weight, s.target, s.residual = data.n / variance, s.mean, s.mean - mu
    s.area_cover = np.tile(world.state.area_cover, (count, 1))
    return s


def _pull_on_the_shift(world, s, cars, omega):
    """How far β is from its mean along the shift against u, in the directions that u's prior decides."""
    size, years, areas = world.model.data.x.shape
    rows, difference = np.eye(years + 1), np.diff(np.eye(years + 1), axis=0, prepend=0)
    design = np.diff(np.einsum("ptj,tr->tjrp", world.model.data.x, rows[1:]), axis=0, prepend=0)
    design = design.reshape(years, areas, -1)
    weighted = (cars / s.tau2[:, :years, None, None] @ design).reshape(len(cars), years * areas, -1)
    of_u = design.reshape(years * areas, -1).T @ weighted
    of_beta = np.kron(difference[1:].T @ difference[1:], s.xi_precision)
    of_beta[:, :size, :size] += np.diag(1 / world.model.priors.beta0_variance)
    covariance = np.linalg.inv(of_u + of_beta)
    linear = weighted.mT @ omega.reshape(len(cars), -1, 1) - of_beta @ s.beta.reshape(len(cars), -1, 1)
    step = covariance @ linear
    return (step.mT @ of_u @ step).ravel() / np.einsum("ipr,ipr->i", covariance, of_u)


def _features(world, s):
    data, years = world.model.data, s.u.shape[1]
    spatial = np.concatenate([np.diff(s.u, axis=1, prepend=0), s.eta], axis=1)
    cars, steps, mu = _cars(world, s.rho), np.diff(s.beta, axis=1), world.mu(s)
    misfit = s.mean - (special.expit(mu) if data.binomial else mu)
    # The part of each innovation that the covariates could explain: χ² with four degrees of freedom.
    x = data.x.transpose(1, 0, 2)
    along, forms = x @ cars[:, :years] @ spatial[:, :years, :, None], x @ cars[:, :years] @ x.mT
    explained = (along * np.linalg.solve(forms, along)).sum(axis=(2, 3)) / s.tau2[:, :years]
    located = [s.beta, steps.sum(axis=1), spatial[..., :2], s.xi_precision[:, 1:, 0]]
    # Given all else, the slope of the log posterior in each u is unrelated to what the plots ask of that u.
    spring = (cars[:, :years] @ spatial[:, :years, :, None])[..., 0] / s.tau2[:, :years, None]
    slope = s.weight * (s.target - mu) + np.diff(spring, axis=1, append=0)
    overshoot = (slope * (s.target - mu + s.u))[:, data.n > 0]
    located += [overshoot, overshoot.sum(axis=1)]
    positive = [
        s.tau2,
        s.sigma2,
        explained,
        explained.sum(axis=1),
        _pull_on_the_shift(world, s, cars[:, :years], spatial[:, :years]),
        np.einsum("ipp->ip", s.xi_precision),
        np.einsum("ifj,ifjk,ifk->if", spatial, cars, spatial) / s.tau2,
        (along[..., 0] ** 2 / s.tau2[:, :years, None]).sum(axis=1),
        np.einsum("itp,ipr,itr->it", steps, s.xi_precision, steps),
        1 + (s.within + data.n * misfit**2).sum(axis=2) / s.sigma2,
        1 + (s.weight * misfit**2).sum(axis=1),
    ]
    located, positive = (np.hstack([a.reshape(len(mu), -1) for a in part]) for part in (located, positive))
    logs = np.log(positive)
    return np.hstack([np.arcsinh(located), np.log1p(located**2), special.logit(s.rho), logs, logs**2])


def drift(world, replay, replicates, sampled=None, seed=1):
    """How far the sweeps move each feature's mean, in standard errors."""
    rng, model, state = np.random.Generator(np.random.SFC64(seed)), world.model, world.state
    slots, place = np.full(SWEEPS, -1), np.arange(7, dtype=np.uint32)
    unused = Draws(
        *(np.empty((0,) * 3, np.float32) for _ in range(2)),
        *(np.empty((0,) * k) for k in (3, 3, 2, 2, 2)),
    )
    live = state._asdict() | model.data._asdict()
    before = _simulate(world, rng, replicates)
    if model.data.binomial:
        before = replay(live, before, partial(draw_augmentation, model, state, rng))
    after = replay(live, before, partial(advance, sampled or model, state, rng, 0.0, slots, place, unused))
    changes = _features(world, after) - _features(world, before)
    moved = changes[:, changes.std(axis=0) > 0]
    # All but the misfit where no plots are, and for shares σ².
    assert moved.shape[1] >= changes.shape[1] - 4 - 8 * model.data.binomial
    return np.abs(moved.mean(axis=0)) / stats.sem(moved)


@pytest.mark.parametrize("binomial", [False, True], ids=["carbon", "share"])
def test_sweeps_keep_the_joint_distribution(make_world, replay, binomial):
    assert drift(make_world(binomial=binomial), replay, REPLICATES).max() < LIMIT


def broken(model, step):
    derived, tables = model.derived, model.derived.tables
    changed = {
        "u": derived._replace(year_cover=derived.year_cover / 2),
        "rho": derived._replace(tables=tables._replace(log_determinants=tables.log_determinants / 2)),
        "shift": derived._replace(x_forms=1.2 * derived.x_forms),
    }
    return model._replace(derived=changed[step])


@pytest.mark.parametrize(("step", "replicates"), [("u", 9000), ("rho", 1500), ("shift", 15_000)])
def test_a_broken_step_is_noticed(world, replay, step, replicates):
    assert drift(world, replay, replicates, broken(world.model, step)).max() > LIMIT
