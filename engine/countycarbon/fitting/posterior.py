"""The sampler's draws under their names and dimensions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from countycarbon.sampler.chains import Design
from countycarbon.sampler.kernel import Array
from countycarbon.sampler.sweep import Draws
from countycarbon.study.study import Study


class Variable(NamedTuple):
    group: str  # the group of quantities whose convergence it counts towards
    dims: tuple[str, ...]  # after chain and draw
    draws: Array


def variables(draws: Draws, design: Design) -> dict[str, Variable]:
    """Every variable of the model. μ is a view of `draws`."""
    years = draws.mu.shape[2]
    # The coefficients of the covariates as the user gave them: any offset moves to the intercept.
    plain = np.eye(len(design.offset))
    plain[0] += design.offset
    plain *= design.unit
    beta = draws.beta @ plain.T
    steps = np.diagonal(plain @ np.linalg.inv(draws.xi_precision) @ plain.T, axis1=2, axis2=3)
    named = {
        "mu": Variable("mu", ("year", "county"), draws.mu),
        "beta": Variable("beta", ("year", "coefficient"), beta[:, :, 1:]),
        "beta0": Variable("beta", ("coefficient",), beta[:, :, 0]),
        "eta": Variable("eta", ("varying", "county"), draws.eta * np.float32(design.unit)),
        "sigma2": Variable("variances", ("year",), draws.sigma2),
        "tau2_omega": Variable("variances", ("year",), draws.tau2[:, :, :years]),
        "rho_omega": Variable("variances", (), draws.rho[:, :, 0]),
        "tau2_eta": Variable("variances", ("varying",), draws.tau2[:, :, years:] * design.unit**2),
        "rho_eta": Variable("variances", ("varying",), draws.rho[:, :, 1:]),
        "sigma2_xi": Variable("variances", ("coefficient",), steps),
    }
    if design.priors.fixed_rho:
        del named["rho_omega"]
    if design.priors.g_shape.any():
        # A group of their own: thousands of them would hide a slow τ² or ρ from the 99% rule.
        named["sigma2"] = Variable("county variances", ("county",), 1 / draws.g)
    if design.priors.drift_variance.any():
        named["drift"] = Variable("beta", ("coefficient",), draws.drift @ plain.T)
    return named


def trend(mu: Array) -> Variable:
    """The least-squares slope of each draw of each county's density over the years."""
    time = np.arange(mu.shape[2]) - (mu.shape[2] - 1) / 2
    weights = time / (time @ time) if len(time) > 1 else np.full(1, np.nan)
    return Variable("trend", ("county",), np.array([[weights @ draw for draw in chain] for chain in mu]))


def dataset(named: dict[str, Variable], study: Study, varying: Sequence[str]) -> xr.Dataset:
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
        },
    )
