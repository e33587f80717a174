"""A small irregular map, and the model's joint density written densely from the paper."""

import copy
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from countycarbon.sampler import pattern
from countycarbon.sampler.paper.model import Data, Priors, build, initial_state


def _world(neighbours, areas=7, years=4, binomial=False, seed=0):
    """Two space-varying covariates of three, empty cells, an empty area and an empty year."""
    rng = np.random.default_rng(seed)
    pairs = neighbours(areas)
    adjacency = np.zeros((areas, areas))
    adjacency[pairs[:, 0], pairs[:, 1]] = adjacency[pairs[:, 1], pairs[:, 0]] = 1
    n = rng.integers(0, 4, (years, areas)).astype(float)
    n[2], n[:, 1] = 0, 0
    x = rng.normal(0.5, 0.7, (4, 1, areas)) + rng.normal(0, 0.3, (4, years, areas))
    x[0] = 1
    data = Data(
        n, rng.normal(1, 2, n.shape), rng.gamma(2, 1, n.shape) * (n > 1), x, np.array([1, 3]), binomial
    )
    tau2 = rng.uniform(2.5, 4, years + 2), rng.uniform(1, 4, years + 2)
    priors = Priors(3.0, 2.0, *tau2, rng.uniform(1, 2, 4), rng.uniform(1, 2, 4), 9.0)
    model = build(data, priors, pattern.analyse(areas, pairs))
    state = initial_state(model, rng)
    for field in (state.beta, state.eta, state.u):
        field[:] = rng.normal(size=field.shape)
    state.area_cover[:] *= rng.uniform(1, 2, areas)
    state.xi_precision[:] += 0.5

    def car(rho):
        return np.diag(adjacency.sum(axis=0)) - rho * adjacency

    def mu(s):
        varying = np.einsum("qtj,...qj->...tj", x[[1, 3]], s.eta)
        return np.einsum("ptj,...tp->...tj", x, s.beta[..., 1:, :]) + varying + s.u

    def refresh(s):
        s.weight[:] = n / s.sigma2[:, None]
        s.target[:] = data.mean
        s.residual[:] = data.mean - mu(s)

    def log_density(s):
        """Every term of the joint posterior that holds β, η or u."""
        total = (n / s.sigma2[:, None] * (data.mean - mu(s)) ** 2).sum()
        total += (s.beta[0] ** 2 / priors.beta0_variance).sum()
        total += sum(step @ s.xi_precision @ step for step in np.diff(s.beta, axis=0))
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


@pytest.fixture(scope="session")
def make_world(neighbours):
    return partial(_world, neighbours)


@pytest.fixture
def world(make_world):
    return make_world()
