"""Each area's series as the sum of its parts, and its likelihood as seen by the shapes."""

from countycarbon.sampler.calibrated import bordered
from countycarbon.sampler.calibrated.bordered import at
from countycarbon.sampler.calibrated.model import Model, State
from countycarbon.sampler.kernel import kernel
from countycarbon.sampler.lanes import WIDTH, load, repeat, store


@kernel
def compose(model: Model, state: State, walk: float) -> None:
    """θ, with `walk` times the area's own walk."""
    shapes, theta, group = model.data.shapes, state.theta, model.data.group
    for block in range(len(theta)):
        series = theta[block]
        for t in range(len(series)):
            total = load(state.county.path[block], t) * repeat(walk)
            for shape in range(shapes.shape[1]):
                total = total + load(state.loading[shape], block) * load(shapes[block, shape], t)
            store(series, t, total)
    for j in range(len(group)):
        for t in range(theta.shape[1]):
            theta[j // WIDTH, t, j % WIDTH] += state.shared[group[j], t]


@kernel
def border(model: Model, state: State) -> None:
    """Turn the likelihood of θ into that of the walk and of a change in the shapes' loadings."""
    shapes, vector = model.data.shapes, state.county.vector
    blocks, count, years, _ = shapes.shape
    last = at(years + count, 0)
    for block in range(blocks):
        system = state.county.system[block]
        for shape in range(count + 1):
            row = at(years + shape, 0)
            if shape < count:
                bordered.multiply(system, years, shapes[block, shape], system, row)
                store(state.change[shape], block, repeat(0.0))
            else:
                bordered.multiply(system, years, state.theta[block], vector, shape - count)
                for t in range(years):
                    store(system, last + t, load(system, last + t) - load(vector, t))
            for other in range(min(shape + 1, count)):
                total = repeat(0.0)
                for t in range(years):
                    total = total + load(system, row + t) * load(shapes[block, other], t)
                store(system, row + years + other, total)
