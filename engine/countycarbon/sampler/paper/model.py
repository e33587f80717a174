"""What the sampler is given, and what it updates.

With x of shape (P + 1, T, J) and z_q = x[varying[q]], the mean is μ_tj = x_tj′β_t + Σ_q z_qtj η_qj + u_tj,
and a plot's variance is σ²_t. For shares, μ is the logit of a binomial probability, and σ² stays 1.
"""

from typing import NamedTuple

import numpy as np

from countycarbon.sampler import cholesky
from countycarbon.sampler.kernel import Array
from countycarbon.sampler.paper import determinant
from countycarbon.sampler.pattern import Pattern, adjacency_of

# A year without plots still needs a positive cover.
_COVER_FLOOR = 1e-6


class Priors(NamedTuple):
    """Each variance is inverse gamma, and each ρ uniform."""

    sigma2_shape: float
    sigma2_scale: float
    tau2_shape: Array  # (T + Q,): the innovations of u, then η
    tau2_scale: Array
    beta0_variance: Array  # (P + 1,)
    xi_scale: Array  # (P + 1,) the diagonal of H
    xi_dof: float


class Data(NamedTuple):
    """The plots of each year and area as sufficient statistics, and the covariates."""

    n: Array  # (T, J)
    mean: Array  # (T, J); any finite value where n = 0
    within: Array  # (T, J) the sum of squares about `mean`
    x: Array  # (P + 1, T, J)
    varying: Array  # (Q,) indices into x
    binomial: bool  # whether `mean` is a share of n trials


class Derived(NamedTuple):
    """What follows from the data and the map, and is the same in every iteration."""

    year_cover: Array  # (T,) with `area_cover`, a product that is at least n
    area_cover: Array  # (J,)
    x_neighbours: Array  # (P + 1, T, J) W x
    x_forms: Array  # (2, 2, T, P + 1, P + 1) X_t′ M X_(t−lag), by M = D or W, then lag = 0 or 1
    z_mean: Array  # (Q, J) each varying covariate's mean over the area's plots
    rivals: Array  # the covariates that compete with η: those that do not vary in space, if any does
    tables: determinant.Tables


class Model(NamedTuple):
    data: Data
    priors: Priors
    pattern: Pattern
    derived: Derived


class State(NamedTuple):
    """One chain's position. Steps change these arrays in place."""

    beta: Array  # (T + 1, P + 1), β_0 first
    xi_precision: Array  # (P + 1, P + 1) Σ_ξ⁻¹
    eta: Array  # (Q, J)
    u: Array  # (T, J)
    tau2: Array  # (T + Q,): the innovations of u, then η
    rho: Array  # (1 + Q,): ω, then η
    steps: Array  # (1 + 2Q,) the next step of each Metropolis walk, with its direction
    sigma2: Array  # (T,)
    area_cover: Array  # (J,) times `year_cover` / σ², it is at least `weight`
    weight: Array  # (T, J) n / σ², or the Pólya-gamma variable; kept up to date
    target: Array  # (T, J) the cell mean, or what stands for it given the Pólya-gamma variable
    residual: Array  # (T, J) `target` less μ, kept up to date
    systems: cholesky.Systems  # T for u, then two for each η


def build(data: Data, priors: Priors, pattern: Pattern) -> Model:
    """Prepare a model whose areas are in the pattern's order."""
    x = data.x
    adjacency = adjacency_of(pattern)
    x_neighbours = np.array([covariate @ adjacency for covariate in x], order="C")
    before = np.concatenate([np.zeros_like(x[:, :1]), x[:, :-1]], axis=1)
    x_forms = np.array(
        [
            [left.transpose(1, 0, 2) @ right.transpose(1, 2, 0) for right in (x, before)]
            for left in (x * pattern.degree, x_neighbours)
        ]
    )
    share = data.n + 1e-9
    z_mean = (x[data.varying] * share).sum(axis=1) / share.sum(axis=0)
    rivals = np.array(
        [p for p in range(len(x)) if len(data.varying) and p not in data.varying],
        np.int64,
    )
    derived = Derived(*_cover(data.n), x_neighbours, x_forms, z_mean, rivals, determinant.tabulate(pattern))
    return Model(data, priors, pattern, derived)


def _cover(n: Array) -> tuple[Array, Array]:
    """The tightest of a few products c_t a_j ≥ n_tj. Any cover is exact; a tighter one mixes better."""
    covers = []
    for power in (0.0, 0.25, 0.5, 0.75, 1.0):
        area = (n / np.maximum(n.sum(axis=1, keepdims=True), 1) ** power).max(axis=0)
        year = (n / np.where(area > 0, area, 1)).max(axis=1)
        covers.append((np.maximum(year, _COVER_FLOOR * max(year.max(), 1)), area))
    return min(covers, key=lambda cover: cover[0].sum() * cover[1].sum())


def initial_state(model: Model, rng: np.random.Generator) -> State:
    """A start that differs from chain to chain, so that R-hat can tell when they have not met."""
    data, priors = model.data, model.priors
    columns, years, areas = data.x.shape
    varying = len(data.varying)
    spread = (data.within.sum() + priors.sigma2_scale) / (np.maximum(data.n - 1, 0).sum() + 1)
    sigma2 = np.ones(years) if data.binomial else spread * rng.lognormal(0, 0.5, years)
    # At μ = 0, a Pólya-gamma variable has the mean n / 4.
    share, target = (0.25, 4 * data.mean - 2) if data.binomial else (1.0, data.mean)
    rho = rng.uniform(0.5, 0.99, 1 + varying)
    return State(
        beta=np.zeros((years + 1, columns)),
        xi_precision=np.diag(priors.xi_dof / priors.xi_scale),
        eta=np.zeros((varying, areas)),
        u=np.zeros((years, areas)),
        tau2=priors.tau2_scale / (priors.tau2_shape + np.sqrt(areas)) * rng.lognormal(0, 1, years + varying),
        rho=rho,
        steps=np.full(1 + 2 * varying, 0.5),
        sigma2=sigma2,
        area_cover=share * model.derived.area_cover,
        weight=share * data.n / sigma2[:, None],
        target=target.copy(),
        residual=target.copy(),
        systems=cholesky.allocate(model.pattern, years + 2 * varying),
    )
