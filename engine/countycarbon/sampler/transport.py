"""A Metropolis move on ρ that carries its fields along.

Like τ², ρ is far tighter given its fields than given the data. With R(ρ) = LL′, the move keeps the
white noise L′f of each field f and rebuilds the field under the proposed ρ. L is interpolated from a
table: any triangular matrix is a valid map, since the acceptance ratio uses that matrix's own Jacobian
and the exact prior. The walk keeps its direction until a proposal fails (Gustafson 1998).
"""

import numpy as np

from countycarbon.sampler.absorption import absorb, shift_eta
from countycarbon.sampler.dense import add_scaled
from countycarbon.sampler.determinant import LOGIT_LIMIT, interpolate_factor, log_determinant
from countycarbon.sampler.kernel import Array, Generator, kernel
from countycarbon.sampler.lanes import WIDTH, load, repeat, store
from countycarbon.sampler.model import Model, State
from countycarbon.sampler.pattern import Pattern, car_forms, pack, unpack
from countycarbon.sampler.variances import innovations

_TARGET_ACCEPTANCE = 0.65
_LONGEST_STEP = 2.0
# A product of this many ratios cannot overflow, and saves as many logarithms.
_RATIOS_PER_LOG = 16


@kernel
def carry(pattern: Pattern, old: Array, new: Array, fields: Array) -> tuple[Array, float]:
    """L_new′⁻¹ L_old′ f for each field f, and the log Jacobian for one field."""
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
            store(after, j, (white - known) * repeat(new[start[j]]))
        unpack(after, moved[first : first + WIDTH])
    jacobian, product = 0.0, 1.0
    for j in range(areas):
        product *= new[start[j]] / old[start[j]]
        if j % _RATIOS_PER_LOG == 0 or j == areas - 1:
            jacobian += np.log(product)
            product = 1.0
    return moved, jacobian


@kernel
def _log_prior(model: Model, fields: Array, tau2: Array, logit: float) -> float:
    rho = 1 / (1 + np.exp(-logit))
    own, cross = car_forms(model.pattern, fields)
    total = len(fields) / 2 * log_determinant(model.derived.tables, logit) + np.log(rho * (1 - rho))
    for k in range(len(fields)):
        total -= (own[k] - rho * cross[k]) / (2 * tau2[k])
    return total


@kernel
def move_rho(model: Model, state: State, which: int, share: Array, adaptation: float, rng: Generator) -> None:
    """Move ρ[which]: that of u's innovations for 0, else that of an η. A positive `adaptation`, for
    warm-up only, tunes the length of the step.
    """
    years, areas = state.u.shape
    step = state.rho_step[which]
    current = np.log(state.rho[which] / (1 - state.rho[which]))
    proposed = current + step * (0.5 + rng.random())
    if abs(proposed) > LOGIT_LIMIT:
        state.rho_step[which] = -step
        return
    fields = innovations(state.u) if which == 0 else state.eta[which - 1 : which]
    tau2, tables = state.tau2[0 if which == 0 else years + which - 1 :], model.derived.tables
    old, new = interpolate_factor(tables, current), interpolate_factor(tables, proposed)
    moved, jacobian = carry(model.pattern, old, new, fields)
    log_ratio = len(fields) * jacobian
    log_ratio += _log_prior(model, moved, tau2, proposed) - _log_prior(model, fields, tau2, current)
    add_scaled(moved.ravel(), -1.0, fields.ravel())
    if which == 0:
        change = moved
        for t in range(1, years):
            add_scaled(change[t], 1.0, change[t - 1])
    else:
        change, z = np.empty((years, areas)), model.data.x[model.data.varying[which - 1]]
        for t in range(years):
            for j in range(areas):
                change[t, j] = z[t, j] * moved[0, j]
    shift, precision, linear = absorb(model, state, change, np.zeros(areas) if which == 1 else share)
    chance = np.exp(min(log_ratio + linear - precision / 2, 0.0))
    if rng.random() < chance:
        state.rho[which] = 1 / (1 + np.exp(-proposed))
        target = state.u if which == 0 else fields
        add_scaled(target.ravel(), 1.0, moved.ravel())
        add_scaled(state.residual.ravel(), -1.0, change.ravel())
        shift_eta(model, state, shift)
    else:
        step = -step
    step *= np.exp(adaptation * (chance - _TARGET_ACCEPTANCE))
    state.rho_step[which] = min(max(step, -_LONGEST_STEP), _LONGEST_STEP)
