"""What a model hands to `fit`."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from countycarbon.sampler.chains import Sampler
from countycarbon.sampler.kernel import Array
from countycarbon.sampler.waic import Rows


class Variable(NamedTuple):
    group: str  # the group of quantities whose convergence it counts towards
    dims: tuple[str, ...]  # after chain and draw
    draws: Array


class Plan(NamedTuple):
    """A model, ready for its study."""

    sampler: Sampler
    variables: Callable[[Any], dict[str, Variable]]  # names the sampler's draws; `mu` is a view of them
    coords: Mapping[str, Array]  # of dimensions that only this model has
    rows: Rows  # for WAIC, in the order of the observations
    variance: Callable[[Any], Array]  # from the draws: by chain, draw and `rows.variance`
    x: Array  # (P + 1, T, J) what `beta` and `eta` multiply
    settings: Mapping[str, Any]  # saved with the fit
