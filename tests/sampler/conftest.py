"""A small irregular map, and the model's joint density written densely from the paper."""

import copy
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial import Delaunay

from countycarbon.sampler import pattern
from countycarbon.sampler.model import Data, Priors, build, initial_state


def _neighbours(areas, seed=0):
    triangles = Delaunay(np.random.default_rng(seed).random((areas, 2))).simplices
    pairs = np.sort(np.concatenate([triangles[:, [0, 1]], triangles[:, [1, 2]], triangles[:, [0, 2]]]))
    pairs = np.unique(pairs, axis=0).astype(np.int64)
    return np.argsort(pattern.elimination_order(areas, pairs))[pairs]


def _world(areas=7, years=4, calibrated=False, seed=0):
    """Two space-varying covariates of three, empty cells, an empty area and an empty year."""
    rng = np.random.default_rng(seed)
    pairs = _neighbours(areas)
    adjacency = np.zeros((areas, areas))
    adjacency[pairs[:, 0], pairs[:, 1]] = adjacency[pairs[:, 1], pairs[:, 0]] = 1
    n = rng.integers(0, 4, (years, areas)).astype(float)
    n[2], n[:, 1] = 0, 0
    x = rng.normal(0.5, 0.7, (4, 1, areas)) + rng.normal(0, 0.3, (4, years, areas))
    x[0] = 1
    data = Data(n, rng.normal(1, 2, n.shape), rng.gamma(2, 1, n.shape) * (n > 1), x, np.array([1, 3]))
    scales = (
        rng.uniform(2.5, 4, years + 2),
        rng.uniform(1, 4, years + 2),
        calibrated * 0.8,
        rng.uniform(1, 2, 4),
        rng.uniform(1, 2, 4),
    )
    priors = Priors(
        3.0,
        2.0,
        *scales,
        9.0,
        calibrated * rng.uniform(0.2, 1, 4),
        calibrated * rng.uniform(2, 4, areas),
        rng.uniform(1, 3, areas),
    )
    model = build(data, priors, pattern.analyse(areas, pairs))
    state = initial_state(model, rng)
    for field in (state.beta, state.eta, state.u):
        field[:] = rng.normal(size=field.shape)
    state.g[:] = rng.uniform(0.5, 2, areas)
    state.xi_precision[:] += 0.5
    state.drift[:] = rng.normal(0, np.sqrt(priors.drift_variance))

    def car(rho):
        return np.diag(adjacency.sum(axis=0)) - rho * adjacency

    def mu(s):
        return np.einsum("ptj,tp->tj", x, s.beta[1:]) + np.einsum("qtj,qj->tj", x[[1, 3]], s.eta) + s.u

    def refresh(s):
        s.weight[:] = n * s.g / s.sigma2[:, None]
        s.residual[:] = data.mean - mu(s)

    def log_density(s):
        """Every term of the joint posterior that holds β, κ, η or u."""
        total = (n * s.g / s.sigma2[:, None] * (data.mean - mu(s)) ** 2).sum()
        total += (s.beta[0] ** 2 / priors.beta0_variance).sum()
        total += sum(step @ s.xi_precision @ step for step in np.diff(s.beta, axis=0) - s.drift)
        total += (s.drift**2 / priors.drift_variance).sum() if calibrated else 0
        spatial = [*np.diff(s.u, axis=0, prepend=0), *s.eta]
        rhos = [*[s.rho[0]] * years, *s.rho[1:]]
        return -(total + sum(f @ car(r) @ f / t for f, r, t in zip(spatial, rhos, s.tau2, strict=True))) / 2

    def quadratic(move, size):
        """Precision and linear term of δ, where `move(state, δ)` is linear in δ."""

        def at(delta):
            moved = copy.deepcopy(state._replace(systems=None))
            move(moved, delta)
            return log_density(moved)

        unit, base = np.eye(size), at(np.zeros(size))
        up, down = np.array([at(e) for e in unit]), np.array([at(-e) for e in unit])
        both = np.array([[at(a + b) for a in unit] for b in unit])
        return up[:, None] + up - both - base, (up - down) / 2

    refresh(state)
    return SimpleNamespace(model=model, state=state, car=car, mu=mu, refresh=refresh, quadratic=quadratic)


@pytest.fixture
def world():
    return _world()


@pytest.fixture(scope="session")
def make_world():
    return _world


@pytest.fixture(scope="session")
def neighbours():
    return _neighbours
