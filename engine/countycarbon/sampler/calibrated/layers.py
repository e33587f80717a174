"""One layer at a time: its two scales, the fixed effects, and its spatial and own parts, all together.

With the walks, β, v and e integrated out, the likelihood of (τ, σ) costs one sparse factor, and the lanes
give eight for the price of one. So a centre is drawn around the present pair, and seven candidates around
that centre. Choosing among all eight in proportion to their posterior is exact (Tjelmeland 2004).
"""

import math

from countycarbon.sampler import cholesky
from countycarbon.sampler.calibrated import bordered
from countycarbon.sampler.calibrated.bordered import at
from countycarbon.sampler.calibrated.model import Model, State
from countycarbon.sampler.kernel import Generator, kernel
from countycarbon.sampler.lanes import WIDTH, load, repeat, store

# Rows of `State.candidates`, after the two of x.
_TAU, _SIGMA, _DENSITY, _SCRATCH = 2, 3, 4, 5
# Steps are tuned until the mean squared jump, cut off so that no one jump counts for much, is this share of
# the squared step.
_TARGET_JUMP, _LONGEST_JUMP = 0.25, 1.0
_LONGEST_STEP = 1.5
# A product of this many factors cannot underflow, and saves as many logarithms.
_FACTORS_PER_LOG = 8


@kernel
def _gather(model: Model, state: State, layer: int, slot: int) -> None:
    """Take the layer out of the series. Then write the likelihood of a change in β to `dense`, and to `cross`
    each area's terms in its v + e: the product with each β, the linear term, and the precision.
    """
    data, priors, cross, dense = model.data, model.priors, state.cross, state.dense
    fixed, shapes = len(state.beta), len(state.loading)
    mine = data.shape_of[fixed + layer]
    for j in range(len(data.group)):
        block, lane = j // WIDTH, j % WIDTH
        part = data.multiplier[fixed + layer, block, lane] * (state.spatial[layer, j] + state.own[layer, j])
        state.change[mine, block, lane] -= part
        state.loading[mine, block, lane] -= part
    for entry in range(len(dense)):
        store(dense, entry, repeat(0.0))
    for block in range(len(state.theta)):
        gram = state.county.collapsed[slot, block]
        for p in range(fixed + 1):
            effect = p if p < fixed else fixed + layer
            shape, m = data.shape_of[effect], load(data.multiplier[effect], block)
            linear = load(gram, at(shapes, shape))
            for other in range(shapes):
                linear = linear - load(gram, at(max(shape, other), min(shape, other))) * load(
                    state.change[other], block
                )
            if p < fixed:
                store(dense, at(fixed, p), load(dense, at(fixed, p)) + m * linear)
            else:
                store(cross[fixed], block, m * linear)
            for q in range(p + 1):
                partner = q if q < fixed else effect
                other = data.shape_of[partner]
                value = m * load(data.multiplier[partner], block)
                value = value * load(gram, at(max(shape, other), min(shape, other)))
                if p < fixed:
                    store(dense, at(p, q), load(dense, at(p, q)) + value)
                else:
                    store(cross[q if q < fixed else fixed + 1], block, value)
    for entry in range(len(dense)):
        total = 0.0
        for lane in range(WIDTH):
            total += dense[entry, lane]
        store(dense, entry, repeat(total))
    for p in range(fixed):
        precision = 1 / (priors.beta_sd[p] * priors.beta_sd[p])
        store(dense, at(p, p), load(dense, at(p, p)) + repeat(precision))
        pull = (priors.beta_mean[p] - state.beta[p]) * precision
        store(dense, at(fixed, p), load(dense, at(fixed, p)) + repeat(pull))


@kernel
def _score(model: Model, state: State, layer: int) -> None:
    """Integrate out e, v and β in turn, and add each candidate's log likelihood to its density."""
    pattern, systems, candidates = model.pattern, state.systems, state.candidates
    cross, columns, dense = state.cross, state.columns, state.dense
    size, areas = len(columns), len(pattern.degree)
    tau, sigma, one = load(candidates, _TAU), load(candidates, _SIGMA), repeat(1.0)
    for j in range(areas):
        block, lane = j // WIDTH, j % WIDTH
        precision = repeat(cross[size, block, lane])
        variance = sigma * sigma * repeat(1 / state.own_precision[layer, j])
        left = one / (one + precision * variance)
        store(systems.noise, j, left)
        store(systems.diagonal[0], j, repeat(pattern.degree[j]) + tau * tau * precision * left)
        for p in range(size):
            value = repeat(cross[p, block, lane]) * left
            store(columns[p], j, tau * value)
            for q in range(p + 1):
                store(
                    dense, at(p, q), load(dense, at(p, q)) - variance * value * repeat(cross[q, block, lane])
                )
    store(systems.coupling, 0, repeat(model.priors.rho))
    cholesky.factorise(pattern, systems, 0)
    factor = systems.factor[0]
    for p in range(size):
        cholesky.forward(pattern, factor, columns[p])
        for q in range(p + 1):
            total = repeat(0.0)
            for j in range(areas):
                total = total + load(columns[p], j) * load(columns[q], j)
            store(dense, at(p, q), load(dense, at(p, q)) - total)
    bordered.eliminate(dense, size, size - 1)
    product = one
    for p in range(size - 1):
        product = product * load(dense, at(p, p)) * load(dense, at(p, p))
    store(candidates, _DENSITY, load(candidates, _DENSITY) - repeat(0.5) * load(dense, len(dense) - 1))
    for j in range(areas):
        pivot = load(factor, pattern.column_start[j])
        product = product * pivot * pivot * load(systems.noise, j)
        if j % _FACTORS_PER_LOG == 0 or j == areas - 1:
            store(candidates, _SCRATCH, product)
            product = one
            for lane in range(WIDTH):
                candidates[_DENSITY, lane] += math.log(candidates[_SCRATCH, lane]) / 2


@kernel
def _choose(model: Model, state: State, layer: int, adaptation: float, rng: Generator) -> int:
    """Move the layer's scales, and return the lane that holds their factors."""
    candidates, x, steps = state.candidates, state.x[1 + layer], state.steps[1 + layer]
    store(candidates, _DENSITY, repeat(0.0))
    for k in range(2):
        centre = x[k] + steps[k] * rng.standard_normal()
        for lane in range(WIDTH):
            value = centre + steps[k] * rng.standard_normal() if lane else x[k]
            candidates[k, lane] = value
            candidates[_TAU + k, lane] = model.priors.scale[1 + layer, k] * math.sinh(value)
            candidates[_DENSITY, lane] -= value * value / 2
    _score(model, state, layer)
    # The largest density after adding Gumbel noise is a draw in proportion to them.
    chosen, best = 0, -math.inf
    for lane in range(WIDTH):
        value = candidates[_DENSITY, lane] - math.log(-math.log(1 - rng.random()))
        if value > best:
            chosen, best = lane, value
    for k in range(2):
        jump = (candidates[k, chosen] - x[k]) / steps[k]
        x[k] = candidates[k, chosen]
        gain = math.exp(adaptation / 2 * (min(jump * jump, _LONGEST_JUMP) - _TARGET_JUMP))
        steps[k] = min(steps[k] * gain, _LONGEST_STEP)
    return chosen


@kernel
def draw(model: Model, state: State, layer: int, slot: int, adaptation: float, rng: Generator) -> None:
    """The scales, β, v, e, and then the precisions that make e Student's t."""
    data, systems, cross, solution = model.data, state.systems, state.cross, state.solution
    fixed, areas = len(state.beta), len(data.group)
    _gather(model, state, layer, slot)
    chosen = _choose(model, state, layer, adaptation, rng)
    tau, sigma = state.candidates[_TAU, chosen], state.candidates[_SIGMA, chosen]
    store(solution, fixed, repeat(-1.0))
    bordered.draw(state.dense, fixed + 1, fixed, solution, rng)
    for j in range(areas):
        total = repeat(0.0)
        for p in range(fixed + 1):
            total = total - load(state.columns[p], j) * load(solution, p)
        store(systems.vector, j, total)
        store(systems.noise, j, repeat(rng.standard_normal()))
    cholesky.backward(model.pattern, systems.factor[0], systems.vector, systems.noise)
    freedom = model.priors.freedom
    for j in range(areas):
        block, lane = j // WIDTH, j % WIDTH
        spatial, information = tau * systems.vector[j, chosen], cross[fixed + 1, block, lane]
        linear = -information * spatial
        for p in range(fixed + 1):
            linear -= cross[p, block, lane] * solution[p, chosen]
        precision = state.own_precision[layer, j] + sigma * sigma * information
        unit = sigma * linear / precision + rng.standard_normal() / math.sqrt(precision)
        state.spatial[layer, j], state.own[layer, j] = spatial, sigma * unit
        state.own_precision[layer, j] = 2 * rng.standard_gamma((freedom + 1) / 2) / (freedom + unit * unit)
        for p in range(fixed + 1):
            effect, value = (p, solution[p, chosen]) if p < fixed else (fixed + layer, spatial + sigma * unit)
            part = data.multiplier[effect, block, lane] * value
            state.change[data.shape_of[effect], block, lane] += part
            state.loading[data.shape_of[effect], block, lane] += part
    for p in range(fixed):
        state.beta[p] += solution[p, chosen]
