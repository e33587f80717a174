"""The plots' variances or Pólya-gamma variables, and the Gaussian likelihood of every series given them."""

from countycarbon.sampler.calibrated.bordered import at
from countycarbon.sampler.calibrated.model import Model, State
from countycarbon.sampler.kernel import Array, Generator, kernel
from countycarbon.sampler.lanes import WIDTH, repeat, store
from countycarbon.sampler.polya_gamma import polya_gamma


@kernel
def draw_precisions(model: Model, state: State, rng: Generator) -> None:
    """Each area's g, for first visits and for revisits."""
    terms, priors, theta, squares = model.data.terms, model.priors, state.theta, state.squares
    for i in range(len(terms.n)):
        if model.data.binomial and terms.kind[i] == 0:
            continue
        j = terms.area[i]
        block, lane = j // WIDTH, j % WIDTH
        z = (
            terms.lead[i] * theta[block, terms.now[i], lane]
            - terms.lag[i] * theta[block, terms.before[i], lane]
        )
        squares[terms.kind[i], j] += terms.within[i] + terms.n[i] * (terms.mean[i] - z) * (terms.mean[i] - z)
    for kind in range(2):
        for j in range(squares.shape[1]):
            shape = priors.g_shape[kind, j] + model.data.values[kind, j] / 2
            state.g[kind, j] = rng.standard_gamma(shape) / (priors.g_rate[kind, j] + squares[kind, j] / 2)
            squares[kind, j] = 0.0


@kernel
def _clear(system: Array) -> None:
    for block in range(len(system)):
        matrix = system[block]
        for entry in range(len(matrix)):
            store(matrix, entry, repeat(0.0))


@kernel
def assemble(model: Model, state: State, rng: Generator) -> None:
    """Fill the rows of the years, and the linear term: for each area's θ, and for each group's r given all
    else. For shares, the Pólya-gamma variables are drawn on the way.
    """
    terms, theta, shared = model.data.terms, state.theta, state.shared
    county, common = state.county.system, state.common.system
    _clear(county)
    _clear(common)
    county_last, common_last = at(len(state.county.vector) - 1, 0), at(len(state.common.vector) - 1, 0)
    for i in range(len(terms.n)):
        j, now, before, lead, lag = terms.area[i], terms.now[i], terms.before[i], terms.lead[i], terms.lag[i]
        block, lane, group = j // WIDTH, j % WIDTH, model.data.group[j]
        z = lead * theta[block, now, lane] - lag * theta[block, before, lane]
        if model.data.binomial and terms.kind[i] == 0:
            weight, linear = polya_gamma(terms.n[i], z, rng), terms.n[i] * (terms.mean[i] - 0.5)
        else:
            weight = terms.n[i] * state.g[terms.kind[i], j]
            linear = weight * terms.mean[i]
        system, last = county, county_last
        for _ in range(2):
            system[block, at(now, now), lane] += weight * lead * lead
            system[block, at(before, before), lane] += weight * lag * lag
            system[block, at(now, before), lane] -= weight * lead * lag
            system[block, last + now, lane] += linear * lead
            system[block, last + before, lane] -= linear * lag
            system, last, block, lane = common, common_last, group // WIDTH, group % WIDTH
            linear -= weight * (z - lead * shared[group, now] + lag * shared[group, before])
