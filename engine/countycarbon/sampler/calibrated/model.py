"""What the sampler is given, and what it updates.

An area's series over the T years, in its own scale, is

    θ_j = Σ_p m_pj β_p U_j[shape p] + Σ_k m_kj (v_kj + e_kj) U_j[shape k] + r_group(j) + w_j

U_j holds L shapes in time, such as a constant and a line. Each fixed effect p and each layer k multiplies
one of them. A layer has a spatial part v_k ~ N(0, τ²_k R(ρ)⁻¹) and an own part e_kj ~ σ_k t_ν. The walks
w_j and r_g have Student's t steps, and r_g has its constant and line taken out.

Every scale is its prior's scale times sinh(x), with x ~ N(0, 1): like a half-normal near zero, but with a
tail that data can reach. Its sign means nothing. That of w is cut off.

Arrays that end in 8 hold eight areas side by side: area j is in lane j % 8 of block j // 8.
"""

from typing import NamedTuple

import numpy as np

from countycarbon.sampler import cholesky, lanes
from countycarbon.sampler.kernel import Array, Generator
from countycarbon.sampler.lanes import WIDTH
from countycarbon.sampler.pattern import Pattern

COUNTY, COMMON = 0, 1


class Terms(NamedTuple):
    """The plots as sufficient statistics, each term about z = lead · θ_now − lag · θ_before.

    A term is n Gaussian values of precision g[kind, area]. In a binomial model, a term of kind 0 is
    instead a share of n trials whose logit is z.
    """

    area: Array
    now: Array
    before: Array  # at most `now`
    kind: Array  # 0 for first visits, 1 for revisits
    lead: Array
    lag: Array
    n: Array
    mean: Array
    within: Array  # the sum of squares about `mean`


class Data(NamedTuple):
    terms: Terms
    values: Array  # (2, J) how many values stand behind each g
    binomial: bool
    shapes: Array  # (J, L, T)
    shape_of: Array  # (P + K,) the fixed effects, then the layers: the slope, the level, and others
    multiplier: Array  # (P + K, J)
    group: Array  # (J,) which common walk an area follows


class Priors(NamedTuple):
    beta_mean: Array  # (P,)
    beta_sd: Array  # (P,)
    scale: Array  # (1 + K, 2): of the steps of w and r, then of each layer's τ and σ
    widest: float  # the |x| of w's scale is at most this
    freedom: float  # ν
    rho: float
    g_shape: Array  # (2, J)
    g_rate: Array  # (2, J)


class Model(NamedTuple):
    data: Data  # with `shapes` as (blocks, L, T, 8), and `multiplier` as (P + K, blocks, 8)
    priors: Priors
    pattern: Pattern
    detrend: Array  # (T, T) takes the constant and the line out of a series


class Walks(NamedTuple):
    """A set of random walks, with their likelihood as a bordered matrix: see `bordered`."""

    path: Array  # (blocks, T, 8)
    precision: Array  # (blocks, T, 8): entry t > 0 is the precision of step t, times the scale squared
    system: Array  # (blocks, entries, 8): rows for the T years, for each shape, and for the linear term
    collapsed: Array  # (2, blocks, entries, 8): the rows after the years, with the walk integrated out
    work: Array  # (entries, 8)
    vector: Array  # (T + L + 1, 8)


class State(NamedTuple):
    """One chain's position, and its room to work in. Steps change these arrays in place."""

    beta: Array  # (P,)
    spatial: Array  # (K, 8 blocks) v
    own: Array  # (K, 8 blocks) e
    own_precision: Array  # (K, 8 blocks) that of e, times σ²
    x: Array  # (1 + K, 2) the scales, laid out as their priors
    steps: Array  # (1 + K, 2) the steps of their Metropolis moves
    g: Array  # (2, J)
    county: Walks
    common: Walks
    loading: Array  # (L, blocks, 8) what multiplies each shape, kept up to date
    shared: Array  # (groups, T) r, kept up to date
    theta: Array  # (blocks, T, 8), up to date between sweeps
    change: Array  # (L, blocks, 8) in `loading`, since the county's system was bordered
    squares: Array  # (2, J) room for sums, zero between steps
    systems: cholesky.Systems
    columns: Array  # (P + 1, J, 8)
    cross: Array  # (P + 2, blocks, 8)
    candidates: Array  # (6, 8)
    dense: Array  # (entries, 8)
    solution: Array  # (P + 1, 8)


def build(data: Data, priors: Priors, pattern: Pattern) -> Model:
    """Prepare a model whose areas are in the pattern's order."""
    shapes = np.moveaxis(_in_blocks(np.moveaxis(data.shapes, 0, -1)), 2, 0)
    line = np.vander(np.arange(shapes.shape[2], dtype=float), 2)
    detrend = np.eye(len(line)) - line @ np.linalg.pinv(line)
    blocked = data._replace(shapes=np.ascontiguousarray(shapes), multiplier=_in_blocks(data.multiplier))
    return Model(blocked, priors, pattern, detrend)


def _in_blocks(values: Array) -> Array:
    padded = np.zeros((*values.shape[:-1], -(-values.shape[-1] // WIDTH) * WIDTH))
    padded[..., : values.shape[-1]] = values
    return padded.reshape(*values.shape[:-1], -1, WIDTH)


def _entries(size: int) -> int:
    return size * (size + 1) // 2


def _walks(count: int, years: int, shapes: int) -> Walks:
    blocks, size = -(-count // WIDTH), years + shapes + 1
    return Walks(
        path=lanes.zeros(blocks, years),
        precision=lanes.zeros(blocks, years) + 1,
        system=lanes.zeros(blocks, _entries(size)),
        collapsed=lanes.zeros(2, blocks, _entries(shapes + 1)),
        work=lanes.zeros(_entries(size)),
        vector=lanes.zeros(size),
    )


def initial_state(model: Model, rng: Generator) -> State:
    """A start at θ = 0, with scales that differ from chain to chain so that R-hat can tell them apart."""
    data, priors = model.data, model.priors
    blocks, shapes, years, _ = data.shapes.shape
    fixed, layers, areas = len(priors.beta_mean), len(priors.scale) - 1, len(data.group)
    groups = int(data.group.max()) + 1
    return State(
        beta=np.zeros(fixed),
        spatial=np.zeros((layers, blocks * WIDTH)),
        own=np.zeros((layers, blocks * WIDTH)),
        own_precision=np.ones((layers, blocks * WIDTH)),
        x=rng.uniform(0.3, 1.2, priors.scale.shape),
        steps=np.full(priors.scale.shape, 0.3),
        g=priors.g_shape / priors.g_rate,
        county=_walks(areas, years, shapes),
        common=_walks(groups, years, 0),
        loading=lanes.zeros(shapes, blocks),
        shared=np.zeros((groups, years)),
        theta=lanes.zeros(blocks, years),
        change=lanes.zeros(shapes, blocks),
        squares=np.zeros((2, areas)),
        systems=cholesky.allocate(model.pattern, WIDTH),
        columns=lanes.zeros(fixed + 1, areas),
        cross=lanes.zeros(fixed + 2, blocks),
        candidates=lanes.zeros(6),
        dense=lanes.zeros(_entries(fixed + 1)),
        solution=lanes.zeros(fixed + 1),
    )
