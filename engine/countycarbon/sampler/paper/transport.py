"""Metropolis moves on a ρ, or on the τ² of an η, that carry the fields along.

Such a parameter is far tighter given its fields than given the data. If the data told each area as much
as a·d_j, a field's posterior precision would be R(ρ)/τ² + aD, which is a multiple of R(ρ/(1 + aτ²)) = LL′.
The move keeps the white noise L′f of each field f and rebuilds the field under the proposal. That
rescales the fine detail, which the data hardly see, and spares the broad pattern, which they do.

Neither that guess nor the interpolation of L from a table costs exactness: the acceptance ratio uses the
map's own Jacobian and the true posterior. A walk keeps its direction until it fails (Gustafson 1998).
"""

import numpy as np

from countycarbon.sampler.dense import add_scaled, total_of, weighted_dot
from countycarbon.sampler.kernel import Array, Generator, kernel
from countycarbon.sampler.lanes import WIDTH, load, repeat, store
from countycarbon.sampler.paper.absorption import absorb, shift_eta
from countycarbon.sampler.paper.determinant import LOGIT_LIMIT, interpolate_factor, log_determinant
from countycarbon.sampler.paper.model import Model, State
from countycarbon.sampler.paper.variances import innovations
from countycarbon.sampler.pattern import Pattern, car_forms, pack, unpack

_TARGET_ACCEPTANCE = 0.65
_LONGEST_STEP = 2.0
# An innovation lasts, so a share of all years' plots tells of it.
_YEARS_SEEN = 0.15
# A product of this many ratios cannot overflow, and saves as many logarithms.
_RATIOS_PER_LOG = 16


@kernel
def carry(pattern: Pattern, old: Array, new: Array, stretch: float, fields: Array) -> tuple[Array, float]:
    """stretch · L_new′⁻¹ L_old′ f for each field f, and the log Jacobian for one field."""
    row, start = pattern.row, pattern.column_start
    areas = fields.shape[1]
    moved, before, after = np.empty(fields.shape), np.empty((areas, WIDTH)), np.empty((areas, WIDTH))
    for first in range(0, len(fields), WIDTH):
        pack(fields[first : first + WIDTH], before)
        for j in range(areas - 1, -1, -1):
            white, known = load(before, j) * repeat(1 / old[start[j]]), repeat(0.0)
            for entry in range(start[j] + np.uint32(1), start[j + 1]):
                white = white + repeat(old[entry]) * load(before, row[entry])
                known = known + repeat(new[entry]) * load(after, row[entry])
            store(after, j, (white * repeat(stretch) - known) * repeat(new[start[j]]))
        unpack(after, moved[first : first + WIDTH])
    jacobian, product = areas * np.log(stretch), 1.0
    for j in range(areas):
        product *= new[start[j]] / old[start[j]]
        if j % _RATIOS_PER_LOG == 0 or j == areas - 1:
            jacobian += np.log(product)
            product = 1.0
    return moved, jacobian


@kernel
def _logit(rho: float) -> float:
    return np.log(rho / (1 - rho))


@kernel
def _log_prior(model: Model, fields: Array, first: int, tau2: Array, factor: float, logit: float) -> float:
    """Of the fields, logit ρ and log τ², where the τ² are `factor` times those from `first` on."""
    rho = 1 / (1 + np.exp(-logit))
    own, cross = car_forms(model.pattern, fields)
    total = len(fields) / 2 * log_determinant(model.derived.tables, logit) + np.log(rho * (1 - rho))
    for k in range(len(fields)):
        scale = model.priors.tau2_scale[first + k] + (own[k] - rho * cross[k]) / 2
        total -= scale / (factor * tau2[first + k]) + (
            model.priors.tau2_shape[first + k] + fields.shape[1] / 2
        ) * np.log(factor)
    return total


@kernel
def _information(model: Model, state: State, which: int) -> float:
    """a, for the innovations of u or for an η. It must not depend on what the move changes."""
    if which:
        z = model.data.x[model.data.varying[which - 1]].ravel()
        total = weighted_dot(state.weight.ravel(), z, z)
    else:
        total = _YEARS_SEEN * total_of(state.weight.ravel())
    return total / (2 * len(model.pattern.edge_low))


@kernel
def move(model: Model, state: State, walk: int, share: Array, adaptation: float, rng: Generator) -> None:
    """Walk 0 moves the ρ of u's innovations; walks 2q + 1 and 2q + 2 move the ρ and τ² of η_q.

    A positive `adaptation`, for warm-up only, tunes the length of the step.
    """
    years, areas = state.u.shape
    which, step = (walk + 1) // 2, state.steps[walk]
    jump, current = step * (0.5 + rng.random()), _logit(state.rho[which])
    proposed, factor = (current + jump, 1.0) if walk % 2 or not walk else (current, np.exp(jump))
    if abs(proposed) > LOGIT_LIMIT:
        state.steps[walk] = -step
        return
    rho = 1 / (1 + np.exp(-proposed))
    fields = state.eta[which - 1 : which] if which else innovations(state.u)
    first = years + which - 1 if which else 0
    signal = _information(model, state, which) * state.tau2[first + len(fields) // 2]
    old = interpolate_factor(model.derived.tables, _logit(state.rho[which] / (1 + signal)))
    new = interpolate_factor(model.derived.tables, _logit(rho / (1 + signal * factor)))
    stretch = np.sqrt(factor * (1 + signal) / (1 + signal * factor))
    moved, jacobian = carry(model.pattern, old, new, stretch, fields)
    log_ratio = len(fields) * jacobian + _log_prior(model, moved, first, state.tau2, factor, proposed)
    log_ratio -= _log_prior(model, fields, first, state.tau2, 1.0, current)
    add_scaled(moved.ravel(), -1.0, fields.ravel())
    if which:
        change, z = np.empty((years, areas)), model.data.x[model.data.varying[which - 1]]
        for t in range(years):
            for j in range(areas):
                change[t, j] = z[t, j] * moved[0, j]
    else:
        change = moved
        for t in range(1, years):
            add_scaled(change[t], 1.0, change[t - 1])
    shift, precision, linear = absorb(model, state, change, np.zeros(areas) if which == 1 else share)
    chance = np.exp(min(log_ratio + linear - precision / 2, 0.0))
    if rng.random() < chance:
        state.rho[which] = rho
        state.tau2[first] *= factor
        add_scaled((fields if which else state.u).ravel(), 1.0, moved.ravel())
        add_scaled(state.residual.ravel(), -1.0, change.ravel())
        shift_eta(model, state, shift)
    else:
        step = -step
    step *= np.exp(adaptation * (chance - _TARGET_ACCEPTANCE))
    state.steps[walk] = min(max(step, -_LONGEST_STEP), _LONGEST_STEP)
