"""A Metropolis move for shares near 0 or 1, under the binomial likelihood itself.

There the Pólya-gamma variables claim far more precision than the plots have, and hold the logit nearly still.
So before they are drawn, each area in turn is offered a new v of the level from its prior given its
neighbours. Where the likelihood is flat, the offer is taken.
"""

import math

from countycarbon.sampler.calibrated.model import Model, State
from countycarbon.sampler.kernel import Generator, kernel
from countycarbon.sampler.lanes import WIDTH

_LAYER = 1


@kernel
def _log_likelihood(model: Model, state: State, i: int, z: float) -> float:
    terms = model.data.terms
    if terms.kind[i] == 0:
        return terms.n[i] * (terms.mean[i] * z - max(z, 0.0) - math.log(1 + math.exp(-abs(z))))
    return -terms.n[i] * state.g[1, terms.area[i]] * (terms.mean[i] - z) * (terms.mean[i] - z) / 2


@kernel
def move_levels(model: Model, state: State, rng: Generator) -> None:
    """The terms must be sorted by area."""
    data, terms, pattern, theta = model.data, model.data.terms, model.pattern, state.theta
    effect, spatial, around = len(state.beta) + _LAYER, state.spatial[_LAYER], state.squares[0]
    tau = model.priors.scale[1 + _LAYER, 0] * math.sinh(state.x[1 + _LAYER, 0])
    shape, i = data.shape_of[effect], 0
    for j in range(len(around)):
        block, lane = j // WIDTH, j % WIDTH
        # `around` holds the sum over earlier neighbours, and is left at zero.
        total, around[j] = around[j], 0.0
        for edge in range(pattern.edge_start[j], pattern.edge_start[j + 1]):
            total += spatial[pattern.edge_high[edge]]
        degree = pattern.degree[j]
        offer = model.priors.rho * total / degree + tau * rng.standard_normal() / math.sqrt(degree)
        step, series = data.multiplier[effect, block, lane] * (offer - spatial[j]), data.shapes[block, shape]
        log_ratio = 0.0
        while i < len(terms.n) and terms.area[i] == j:
            now, before, lead, lag = terms.now[i], terms.before[i], terms.lead[i], terms.lag[i]
            z = lead * theta[block, now, lane] - lag * theta[block, before, lane]
            moved = z + step * (lead * series[now, lane] - lag * series[before, lane])
            log_ratio += _log_likelihood(model, state, i, moved) - _log_likelihood(model, state, i, z)
            i += 1
        if math.log(1 - rng.random()) < log_ratio:
            spatial[j] = offer
            state.loading[shape, block, lane] += step
            for t in range(len(series)):
                theta[block, t, lane] += step * series[t, lane]
        for edge in range(pattern.edge_start[j], pattern.edge_start[j + 1]):
            around[pattern.edge_high[edge]] += spatial[j]
