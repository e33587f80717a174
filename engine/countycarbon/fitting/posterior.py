"""The kept draws as a labelled data set."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from countycarbon.models.plan import Variable
from countycarbon.sampler.kernel import Array
from countycarbon.study.study import Study


def trend(mu: Array) -> Variable:
    """The least-squares slope of each draw of each county's density over the years."""
    time = np.arange(mu.shape[2]) - (mu.shape[2] - 1) / 2
    weights = time / (time @ time) if len(time) > 1 else np.full(1, np.nan)
    return Variable("trend", ("county",), np.array([[weights @ draw for draw in chain] for chain in mu]))


def dataset(
    named: dict[str, Variable], study: Study, varying: Sequence[str], coords: Mapping[str, Array]
) -> xr.Dataset:
    """The posterior as ArviZ lays it out."""
    chains, draws = named["mu"].draws.shape[:2]
    return xr.Dataset(
        {name: (("chain", "draw", *v.dims), np.ascontiguousarray(v.draws)) for name, v in named.items()},
        coords={
            "chain": np.arange(chains),
            "draw": np.arange(draws),
            "year": np.array(study.years),
            "county": study.counties["fips"].to_numpy(str),
            "coefficient": np.array(["intercept", *study.covariate_names], str),
            "varying": np.array(varying, str),
            **coords,
        },
    )
