"""Letting the first η take up a change in another field.

What the data know best is an area's level over all years, and η can restore that level cheaply. A move
that changes μ by δ therefore also changes η_j by −share_j Σ_t w z δ, the best amount for the area taken
alone. This is a shear, so it has no Jacobian, and it is exact for any share that the move leaves fixed.
"""

import numpy as np

from countycarbon.sampler.dense import dot, weighted_dot
from countycarbon.sampler.kernel import Array, kernel
from countycarbon.sampler.paper.model import Model, State
from countycarbon.sampler.pattern import car_product


@kernel
def shares(model: Model, state: State) -> Array:
    """The variance of each η_j of the first η, given everything else."""
    years, areas = state.u.shape
    share = np.zeros(areas)
    if len(state.eta):
        z = model.data.x[model.data.varying[0]]
        for t in range(years):
            for j in range(areas):
                share[j] += state.weight[t, j] * z[t, j] ** 2
        for j in range(areas):
            share[j] = 1 / (share[j] + model.pattern.degree[j] / state.tau2[years])
    return share


@kernel
def absorb(model: Model, state: State, change: Array, share: Array) -> tuple[Array, float, float]:
    """The shift of η that answers `change` in μ, and the precision and linear term of a multiple of
    the two together, under the likelihood and η's prior.
    """
    years, areas = change.shape
    shift = np.zeros(areas)
    precision = linear = 0.0
    for t in range(years):
        precision += weighted_dot(state.weight[t], change[t], change[t])
        linear += weighted_dot(state.weight[t], change[t], state.residual[t])
    if len(state.eta):
        z, rho, tau2 = model.data.x[model.data.varying[0]], state.rho[1], float(state.tau2[years])
        overlap, pull = np.zeros(areas), np.zeros(areas)
        for t in range(years):
            for j in range(areas):
                overlap[j] += state.weight[t, j] * z[t, j] * change[t, j]
                pull[j] += state.weight[t, j] * z[t, j] * state.residual[t, j]
        for j in range(areas):
            shift[j] = -share[j] * overlap[j]
        spring = car_product(model.pattern, rho, shift)
        # Σ w z² h² is h²/share less its prior part, and h²/share is −h · overlap.
        own = weighted_dot(model.pattern.degree, shift, shift)
        precision += dot(shift, overlap) + (dot(shift, spring) - own) / tau2
        linear += dot(shift, pull) - dot(spring, state.eta[0]) / tau2
    return shift, precision, linear


@kernel
def shift_eta(model: Model, state: State, shift: Array) -> None:
    """Add `shift` to the first η, if there is one."""
    if len(state.eta):
        z = model.data.x[model.data.varying[0]]
        for j in range(len(shift)):
            state.eta[0, j] += shift[j]
        for t in range(len(z)):
            for j in range(len(shift)):
                state.residual[t, j] -= z[t, j] * shift[j]
