"""The calibrated sampler against the joint distribution of parameters and data, as for the paper's.

The model is written out densely here, from its equations: nine areas in two groups and two blocks, with first
visits, revisits at several gaps, empty cells and an empty area.
"""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

from countycarbon.sampler import pattern
from countycarbon.sampler.calibrated.model import Data, Priors, Terms, build, initial_state
from countycarbon.sampler.calibrated.sweep import Draws, Output, advance

AREAS, YEARS, FIXED, LAYERS = 9, 5, 4, 3
REPLICATES = 15_000
SWEEPS = 6
WALKS = ("county", "common")
# For about 250 means, a correct sampler fails this once in 100,000 seeds.
LIMIT = 5.5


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
        1.5,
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
    """(replicates, blocks, T, 8) as (replicates, 8 blocks, T)."""
    return blocks.mT.reshape(len(blocks), -1, blocks.shape[2])


def padded(values):
    """With a last axis of areas as (blocks, 8)."""
    return np.concatenate([values, np.zeros_like(values[..., : 16 - AREAS])], -1).reshape(
        *values.shape[:-1], 2, 8
    )


def parts(world, s):
    """Each shape's loading, each group's r, and θ."""
    data = world.data
    values = np.concatenate([s.beta[..., None] * np.ones(AREAS), (s.spatial + s.own)[..., :AREAS]], axis=1)
    loading = (data.shape_of == np.arange(3)[:, None]) @ (data.multiplier * values)
    shared = by_area(s.common_path)[:, :2] @ world.detrend
    theta = np.einsum("ilj,jlt->ijt", loading, data.shapes) + by_area(s.county_path)[:, :AREAS]
    return loading, shared, theta + shared[:, data.group]


def predictor(terms, theta):
    return terms.lead * theta[:, terms.area, terms.now] - terms.lag * theta[:, terms.area, terms.before]


def simulate(world, rng, count):
    """Arrays of the state and the data, with a leading axis of replicates."""
    state, priors, terms = world.state, world.model.priors, world.data.terms

    def precisions(like):
        return rng.gamma(priors.freedom / 2, 2 / priors.freedom, (count, *like.shape))

    s = SimpleNamespace(
        x=rng.normal(size=(count, *state.x.shape)),
        steps=np.full((count, *state.x.shape), 0.8),
        beta=rng.normal(priors.beta_mean, priors.beta_sd, (count, FIXED)),
        own_precision=precisions(state.own),
        g=rng.gamma(priors.g_shape, 1 / priors.g_rate, (count, 2, AREAS)),
    )
    s.x[:, 0, 0] = stats.truncnorm(-priors.widest, priors.widest).rvs(count, random_state=rng)
    s.steps[:, 0] *= rng.choice([-1, 1], (count, 2))
    scales = priors.scale * np.sinh(s.x)
    spatial = rng.normal(size=(count, LAYERS, AREAS)) @ np.linalg.inv(world.root).T
    s.spatial = scales[:, 1:, :1] * padded(spatial).reshape(count, LAYERS, -1)
    s.own = scales[:, 1:, 1:] * rng.normal(0, s.own_precision**-0.5)
    for name, scale in zip(WALKS, scales[:, 0].T, strict=True):
        precision = vars(s)[f"{name}_precision"] = precisions(getattr(state, name).precision)
        path = rng.normal(0, precision**-0.5).cumsum(axis=2)
        middle = path[:, :, [YEARS // 2]]
        vars(s)[f"{name}_path"] = scale[:, None, None, None] * (path - middle + rng.normal(size=middle.shape))
    loading, s.shared, theta = parts(world, s)
    s.loading, s.theta = padded(loading), padded(theta.mT).swapaxes(1, 2)
    z, variance = predictor(terms, theta), 1 / s.g[:, terms.kind, terms.area]
    shares = rng.binomial(terms.n.astype(int), special.expit(z)) / terms.n
    s.mean = np.where(world.gaussian, rng.normal(z, np.sqrt(variance / terms.n)), shares)
    s.within = 2 * variance * rng.gamma((terms.n - 1) / 2, size=z.shape)
    return s


def features(world, s):
    priors, terms = world.model.priors, world.data.terms
    scales = priors.scale * np.sinh(s.x)
    loading, shared, theta = parts(world, s)
    z = predictor(terms, theta)
    misfit = terms.n * (s.mean - np.where(world.gaussian, z, special.expit(z))) ** 2
    misfit = np.where(world.gaussian, s.g[:, terms.kind, terms.area] * (misfit + s.within), misfit)
    white = s.spatial[..., :AREAS] @ world.root.T / scales[:, 1:, :1]
    own, own_precision = s.own[..., :AREAS] / scales[:, 1:, 1:], s.own_precision[..., :AREAS]
    located = [s.beta, loading[..., :3], shared[:, 0], theta[:, :2], white[..., 0], own[..., 8]]
    # Sufficient for ρ: how much of each v′Dv the neighbours explain.
    spatial = s.spatial[..., :AREAS] / scales[:, 1:, :1]
    located.append((spatial**2 * world.model.pattern.degree - white**2).sum(axis=(1, 2)))
    positive = [
        np.abs(s.x),
        s.g[..., :4],
        own_precision.mean(axis=2),
        (white**2).sum(axis=2),
        (own**2).sum(axis=2),
        (own**2 * own_precision).sum(axis=2),
        (((s.beta - priors.beta_mean) / priors.beta_sd) ** 2).sum(axis=1),
        *(1 + misfit @ (key[:, None] == np.unique(key)) for key in (terms.area, terms.now, terms.kind)),
    ]
    tails = [own_precision]
    for name, scale, count in zip(WALKS, scales[:, 0].T, (AREAS, 2), strict=True):
        path = by_area(vars(s)[f"{name}_path"])[:, :count] / scale[:, None, None]
        precision, steps = by_area(vars(s)[f"{name}_precision"])[:, :count, 1:], np.diff(path) ** 2
        positive += [
            steps.sum(axis=1),
            (steps * precision).sum(axis=(1, 2)),
            precision.mean(axis=(1, 2)),
            (path[..., 2] ** 2).sum(axis=1),
        ]
        tails.append(precision)
    # Sufficient for ν, on which the precisions' mean does not depend.
    positive += [(each - np.log(each)).mean(axis=(1, 2)) for each in tails]
    located, positive = (np.hstack([a.reshape(len(z), -1) for a in part]) for part in (located, positive))
    logs = np.log(positive)
    return np.hstack([np.arcsinh(located), np.log1p(located**2), logs, logs**2])


def before_and_after(world, replay, replicates, model, seed):
    rng, state = np.random.Generator(np.random.SFC64(seed)), world.state
    live = state._asdict() | world.data.terms._asdict()
    live |= {f"{name}_{k}": array for name in WALKS for k, array in live[name]._asdict().items()}
    output = Output(np.arange(AREAS), np.ones(AREAS))
    unused = Draws(*[np.empty((0, 0, 0), np.float32)] * 3, np.empty((0, 0)), np.empty((0, 0, 0)))
    sweeps = partial(advance, model, state, rng, 0.0, np.full(SWEEPS, -1), output, unused)
    before = simulate(world, rng, replicates)
    return before, replay(live, before, sweeps)


def drift(world, replay, replicates, sampled=None, seed=1):
    """How far the sweeps move each feature's mean, in standard errors."""
    before, after = before_and_after(world, replay, replicates, sampled or world.model, seed)
    changes = features(world, after) - features(world, before)
    assert (np.std(changes, axis=0) > 0).all()
    return np.abs(np.mean(changes, axis=0)) / stats.sem(changes)


@pytest.mark.parametrize("binomial", [False, True], ids=["carbon", "share"])
def test_sweeps_keep_the_joint_distribution(neighbours, replay, binomial):
    assert drift(make_world(neighbours, binomial), replay, REPLICATES).max() < LIMIT


def test_the_kept_series_is_the_sum_of_its_parts(neighbours, replay):
    world = make_world(neighbours, False)
    _, after = before_and_after(world, replay, 3, world.model, 0)
    np.testing.assert_allclose(by_area(after.theta)[:, :AREAS], parts(world, after)[2], atol=1e-9)


def broken(model, step):
    data, priors = model.data, model.priors
    return {
        "layers": model._replace(priors=priors._replace(rho=0.5)),
        "tails": model._replace(priors=priors._replace(freedom=5.0)),
        "revisits": model._replace(data=data._replace(terms=data.terms._replace(lag=0.8 * data.terms.lag))),
        "trials": model._replace(data=data._replace(terms=data.terms._replace(n=1.5 * data.terms.n))),
    }[step]


@pytest.mark.parametrize("step", ["layers", "tails", "revisits", "trials"])
def test_a_broken_step_is_noticed(neighbours, replay, step):
    world = make_world(neighbours, step == "trials")
    assert drift(world, replay, REPLICATES // 6, broken(world.model, step)).max() > LIMIT
