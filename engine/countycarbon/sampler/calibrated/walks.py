"""The random walks of each group and each area, and their scales with the walks integrated out.

A walk is its scale times a unit walk that is standard normal in the middle year. Given its steps'
precisions, which make them Student's t, it is Gaussian.
"""

import math

from countycarbon.sampler.calibrated import bordered
from countycarbon.sampler.calibrated.bordered import at
from countycarbon.sampler.calibrated.model import COUNTY, Model, State, Walks
from countycarbon.sampler.kernel import Generator, kernel
from countycarbon.sampler.lanes import WIDTH, load, repeat, store

_TARGET_ACCEPTANCE = 0.55
_LONGEST_STEP = 1.5


@kernel
def _factorise(walks: Walks, block: int, scale: float) -> None:
    """Eliminate one block's unit walks, in `work`."""
    system, precision, work = walks.system[block], walks.precision[block], walks.work
    years, size = len(precision), len(walks.vector)
    for i in range(size):
        row, by = at(i, 0), scale if i < years else 1.0
        for k in range(i + 1):
            store(work, row + k, load(system, row + k) * repeat(by * scale if k < years else by))
    middle = at(years // 2, years // 2)
    store(work, middle, load(work, middle) + repeat(1.0))
    for t in range(1, years):
        step, here = load(precision, t), at(t, t)
        store(work, here, load(work, here) + step)
        store(work, here - 1, load(work, here - 1) - step)
        store(work, here - t - 1, load(work, here - t - 1) + step)
    bordered.eliminate(work, size, years)


@kernel
def _collapse(walks: Walks, scale: float, slot: int) -> float:
    """Integrate the walks out into `collapsed[slot]`, and return the log likelihood of their scale."""
    work, years, size = walks.work, walks.path.shape[1], len(walks.vector)
    total = 0.0
    for block in range(len(walks.path)):
        _factorise(walks, block, scale)
        collapsed, product = walks.collapsed[slot, block], repeat(1.0)
        for i in range(size - years):
            for k in range(i + 1):
                store(collapsed, at(i, k), load(work, at(years + i, years + k)))
        for t in range(years):
            product = product * load(work, at(t, t))
        store(work, 0, product)
        for lane in range(WIDTH):
            total += math.log(work[0, lane]) - work[len(work) - 1, lane] / 2
    return total


@kernel
def _without_own(model: Model, state: State, slot: int) -> float:
    """What the log likelihood gains when the first layer's e is integrated out as well."""
    fixed, shapes, collapsed = len(state.beta), len(state.loading), state.county.collapsed
    shape, sigma = model.data.shape_of[fixed], model.priors.scale[1, 1] * math.sinh(state.x[1, 1])
    total = 0.0
    for j in range(len(model.data.group)):
        block, lane = j // WIDTH, j % WIDTH
        m, own = model.data.multiplier[fixed, block, lane], state.own[0, j]
        variance = sigma * sigma / state.own_precision[0, j]
        precision = m * m * collapsed[slot, block, at(shape, shape), lane]
        linear = m * collapsed[slot, block, at(shapes, shape), lane] + precision * own
        spread = 1 + precision * variance
        total += (linear * linear * variance / spread - math.log(spread)) / 2
        total -= own * (linear - precision * own / 2)
    return total


@kernel
def move_scale(
    model: Model, state: State, walks: Walks, which: int, adaptation: float, rng: Generator
) -> int:
    """A Metropolis move that keeps its direction until it fails (Gustafson 1998). Returns the slot of
    `collapsed` that belongs to the scale that it leaves.

    The areas' walks compete with the first layer's e, so that is integrated out too. It must be drawn next.
    """
    step = state.steps[0, which]
    x, log_ratio = state.x[0, which], 0.0
    for slot in range(2):
        x += slot * step * (0.5 + rng.random())
        density = _collapse(walks, model.priors.scale[0, which] * math.sinh(x), slot) - x * x / 2
        if which == COUNTY:
            density += _without_own(model, state, slot)
        log_ratio = density - log_ratio
    chance = 0.0 if which == COUNTY and abs(x) > model.priors.widest else math.exp(min(log_ratio, 0.0))
    step *= math.exp(adaptation * (chance - _TARGET_ACCEPTANCE))
    step = min(max(step, -_LONGEST_STEP), _LONGEST_STEP)
    if rng.random() < chance:
        state.x[0, which], state.steps[0, which] = x, step
        return 1
    state.steps[0, which] = -step
    return 0


@kernel
def draw(model: Model, state: State, walks: Walks, which: int, rng: Generator) -> None:
    """The walks, given what has changed in the shapes' loadings; then the precisions of their steps."""
    vector, years, size = walks.vector, walks.path.shape[1], len(walks.vector)
    scale, freedom = model.priors.scale[0, which] * math.sinh(state.x[0, which]), model.priors.freedom
    for block in range(len(walks.path)):
        _factorise(walks, block, scale)
        for shape in range(size - years - 1):
            store(vector, years + shape, load(state.change[shape], block))
        store(vector, size - 1, repeat(-1.0))
        bordered.draw(walks.work, size, years, vector, rng)
        for t in range(years):
            store(walks.path[block], t, load(vector, t) * repeat(scale))
        for t in range(1, years):
            for lane in range(WIDTH):
                step = vector[t, lane] - vector[t - 1, lane]
                gamma = rng.standard_gamma((freedom + 1) / 2)
                walks.precision[block, t, lane] = 2 * gamma / (freedom + step * step)


@kernel
def detrend_common(model: Model, state: State) -> None:
    """Turn the likelihood of each r into that of the walk of which r is the detrended part."""
    walks, detrend = state.common, model.detrend
    years, work, vector = len(detrend), walks.work, walks.vector
    for block in range(len(walks.path)):
        system = walks.system[block]
        for entry in range(len(work)):
            store(work, entry, load(system, entry))
        for i in range(years + 1):
            if i < years:
                for t in range(years):
                    store(walks.path[block], t, repeat(detrend[i, t]))
                bordered.multiply(work, years, walks.path[block], vector, 0)
            else:
                for t in range(years):
                    store(vector, t, load(work, at(years, t)))
            for k in range(min(i + 1, years)):
                total = repeat(0.0)
                for t in range(years):
                    total = total + repeat(detrend[k, t]) * load(vector, t)
                store(system, at(i, k), total)


@kernel
def share_common(model: Model, state: State) -> None:
    """Bring r up to date with the groups' walks."""
    groups, years = state.shared.shape
    for group in range(groups):
        for t in range(years):
            total = 0.0
            for k in range(years):
                total += model.detrend[t, k] * state.common.path[group // WIDTH, k, group % WIDTH]
            state.shared[group, t] = total
