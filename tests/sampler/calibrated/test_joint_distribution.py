"""The calibrated sampler against the joint distribution of parameters and data, as for the paper's.

The model is written out densely here, from its equations: nine areas in two groups and two blocks, with first
visits, revisits at several gaps, empty cells and an empty area.
"""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

from countycarbon.sampler import pattern
from countycarbon.sampler.calibrated.model import Data, Priors, Terms, build, initial_state
from countycarbon.sampler.calibrated.sweep import Draws, Output, advance

AREAS, YEARS, FIXED, LAYERS = 9, 5, 4, 3
REPLICATES = 10_000
SWEEPS = 6
# For about 250 means, a correct sampler passes this with probability 0.998.
LIMIT = 4.5


def make_world(neighbours, binomial):
    rng = np.random.default_rng(0)
    pairs = neighbours(AREAS)
    adjacency = np.zeros((AREAS, AREAS))
    adjacency[tuple(pairs.T)] = adjacency[tuple(pairs.T[::-1])] = 1
    cells = [(j, t, s) for j in range(1, AREAS) for t in range(YEARS) for s in range(t + 1)]
    area, now, before = np.array([c for c in cells if rng.random() < (0.6 if c[1] == c[2] else 0.3)]).T.copy()
    kind, n = (now > before).astype(np.int64), rng.integers(1, 4, len(area)).astype(float)
    lead, lag = rng.uniform(0.7, 1.3, len(n)), kind * rng.uniform(0.5, 1, len(n))
    terms = Terms(area, now, before, kind, lead, lag, n, np.zeros(len(n)), np.zeros(len(n)))
    gaussian = (kind == 1) | (not binomial)
    shapes = np.ones((AREAS, 3, YEARS))
    shapes[:, 1], shapes[:, 2] = np.linspace(-1, 1, YEARS), rng.normal(0, 0.7, (AREAS, YEARS))
    data = Data(
        terms,
        np.bincount(kind * AREAS + area, n * gaussian, 2 * AREAS).reshape(2, AREAS),
        binomial,
        shapes,
        np.array([0, 0, 1, 2, 1, 0, 2]),
        rng.normal(0.8, 0.4, (FIXED + LAYERS, AREAS)),
        np.arange(AREAS) % 2,
    )
    priors = Priors(
        rng.normal(0, 0.5, FIXED),
        rng.uniform(0.5, 1, FIXED),
        rng.uniform(0.3, 0.6, (1 + LAYERS, 2)),
        4.0,
        0.8,
        rng.uniform(2, 4, (2, AREAS)),
        rng.uniform(1, 3, (2, AREAS)),
    )
    model = build(data, priors, pattern.analyse(AREAS, pairs))
    root = np.linalg.cholesky(np.diag(adjacency.sum(axis=0)) - priors.rho * adjacency).T
    line = np.column_stack([np.ones(YEARS), np.arange(YEARS)])
    detrend = np.eye(YEARS) - line @ np.linalg.solve(line.T @ line, line.T)
    state = initial_state(model, rng)
    return SimpleNamespace(data=data, model=model, state=state, root=root, detrend=detrend, gaussian=gaussian)


def by_area(blocks):
    """(blocks, T, 8) as (8 blocks, T)."""
    return blocks.transpose(0, 2, 1).reshape(-1, blocks.shape[1])


def in_blocks(series):
    return series.reshape(-1, 8, series.shape[1]).transpose(0, 2, 1)


def parts(world):
    """Each shape's loading, each group's r, and θ."""
    data, state = world.data, world.state
    values = np.concatenate([np.outer(state.beta, np.ones(AREAS)), (state.spatial + state.own)[:, :AREAS]])
    loading = (data.shape_of == np.arange(3)[:, None]) @ (data.multiplier * values)
    shared = by_area(state.common.path)[:2] @ world.detrend
    theta = np.einsum("lj,jlt->jt", loading, data.shapes) + by_area(state.county.path)[:AREAS]
    return loading, shared, theta + shared[data.group]


def predictor(terms, theta):
    return terms.lead * theta[terms.area, terms.now] - terms.lag * theta[terms.area, terms.before]


def simulate(world, rng):
    state, priors, terms = world.state, world.model.priors, world.data.terms

    def precisions(shape):
        return rng.gamma(priors.freedom / 2, 2 / priors.freedom, shape)

    state.x[:] = rng.normal(size=state.x.shape)
    state.steps[:] = 0.8
    state.steps[0] *= rng.choice([-1, 1], 2)
    scales = priors.scale * np.sinh(state.x)
    state.beta[:] = rng.normal(priors.beta_mean, priors.beta_sd)
    state.spatial[:, :AREAS] = (
        scales[1:, :1] * np.linalg.solve(world.root, rng.normal(size=(AREAS, LAYERS))).T
    )
    state.own_precision[:] = precisions(state.own.shape)
    state.own[:] = scales[1:, 1:] * rng.normal(0, state.own_precision**-0.5)
    for walks, scale in zip((state.county, state.common), scales[0], strict=True):
        walks.precision[:] = precisions(walks.precision.shape)
        path = rng.normal(0, walks.precision**-0.5).cumsum(axis=1)
        walks.path[:] = scale * (path - path[:, [YEARS // 2]] + rng.normal(size=(len(path), 1, 8)))
    state.g[:] = rng.gamma(priors.g_shape, 1 / priors.g_rate)
    loading, state.shared[:], theta = parts(world)
    state.loading.reshape(3, -1)[:, :AREAS] = loading
    state.theta[:] = in_blocks(np.pad(theta, [(0, 16 - AREAS), (0, 0)]))
    z, variance = predictor(terms, theta), 1 / state.g[terms.kind, terms.area]
    shares = rng.binomial(terms.n.astype(int), special.expit(z)) / terms.n
    terms.mean[:] = np.where(world.gaussian, rng.normal(z, np.sqrt(variance / terms.n)), shares)
    terms.within[:] = 2 * variance * rng.gamma((terms.n - 1) / 2)


def features(world):
    state, priors, terms = world.state, world.model.priors, world.data.terms
    scales = priors.scale * np.sinh(state.x)
    loading, shared, theta = parts(world)
    z = predictor(terms, theta)
    misfit = terms.n * (terms.mean - np.where(world.gaussian, z, special.expit(z))) ** 2
    misfit = np.where(world.gaussian, state.g[terms.kind, terms.area] * (misfit + terms.within), misfit)
    white = state.spatial[:, :AREAS] @ world.root.T / scales[1:, :1]
    own = state.own[:, :AREAS] / scales[1:, 1:]
    located = [state.beta, loading[:, :3].ravel(), shared[0], theta[:2].ravel(), white[:, 0], own[:, 8]]
    positive = [
        np.abs(state.x).ravel(),
        state.g[:, :4].ravel(),
        state.own_precision[:, :AREAS].mean(axis=1),
        (white**2).sum(axis=1),
        (own**2).sum(axis=1),
        (own**2 * state.own_precision[:, :AREAS]).sum(axis=1),
        [(((state.beta - priors.beta_mean) / priors.beta_sd) ** 2).sum()],
        1 + np.bincount(terms.area, misfit)[1:],
        1 + np.bincount(terms.now, misfit),
        1 + np.bincount(terms.kind, misfit),
    ]
    for walks, scale, count in zip((state.county, state.common), scales[0], (AREAS, 2), strict=True):
        path, precision = by_area(walks.path)[:count] / scale, by_area(walks.precision)[:count, 1:]
        steps = np.diff(path) ** 2
        positive += [
            steps.sum(axis=0),
            [(steps * precision).sum(), precision.mean(), (path[:, 2] ** 2).sum()],
        ]
    located, logs = np.concatenate(located), np.log(np.concatenate(positive))
    return np.concatenate([np.arcsinh(located), np.log1p(located**2), logs, logs**2])


def sweep(world, rng, model):
    output = Output(np.arange(AREAS), np.ones(AREAS))
    unused = Draws(*[np.empty((0, 0, 0), np.float32)] * 3, np.empty((0, 0)), np.empty((0, 0, 0)))
    advance(model, world.state, rng, 0.0, np.full(SWEEPS, -1), output, unused)


def drift(world, replicates, sampled=None, seed=1):
    """How far the sweeps move each feature's mean, in standard errors."""
    rng, changes = np.random.Generator(np.random.SFC64(seed)), []
    for _ in range(replicates):
        simulate(world, rng)
        before = features(world)
        sweep(world, rng, sampled or world.model)
        changes.append(features(world) - before)
    assert (np.std(changes, axis=0) > 0).all()
    return np.abs(np.mean(changes, axis=0)) / stats.sem(changes)


@pytest.mark.parametrize("binomial", [False, True], ids=["carbon", "share"])
def test_sweeps_keep_the_joint_distribution(neighbours, binomial):
    assert drift(make_world(neighbours, binomial), REPLICATES).max() < LIMIT


def test_the_kept_series_is_the_sum_of_its_parts(neighbours):
    world, rng = make_world(neighbours, False), np.random.Generator(np.random.SFC64(0))
    simulate(world, rng)
    sweep(world, rng, world.model)
    np.testing.assert_allclose(by_area(world.state.theta)[:AREAS], parts(world)[2], atol=1e-9)


def broken(model, step):
    data, priors = model.data, model.priors
    return {
        "layers": model._replace(priors=priors._replace(rho=0.5)),
        "tails": model._replace(priors=priors._replace(freedom=5.0)),
        "revisits": model._replace(data=data._replace(terms=data.terms._replace(lag=0.8 * data.terms.lag))),
        "trials": model._replace(data=data._replace(terms=data.terms._replace(n=1.5 * data.terms.n))),
    }[step]


@pytest.mark.parametrize("step", ["layers", "tails", "revisits", "trials"])
def test_a_broken_step_is_noticed(neighbours, step):
    world = make_world(neighbours, step == "trials")
    assert drift(world, REPLICATES // 4, broken(world.model, step)).max() > LIMIT
