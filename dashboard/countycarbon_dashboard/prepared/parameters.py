"""The model's parameters, arranged for charts. Whatever a fit holds is listed, whichever its model."""

from itertools import product
from typing import NamedTuple

import numpy as np

from countycarbon import Fit
from countycarbon_dashboard import wording
from countycarbon_dashboard.prepared.caching import per_object

TITLES = {
    "beta": "Coefficient β",
    "beta0": "Starting value of β",
    "sigma2_xi": "Variance of the yearly steps of β",
    "tau2_omega": "Spatial variance τ²",
    "sigma2": "Variance of plots σ²",
    "rho_omega": "Spatial correlation ρ of the yearly changes",
    "tau2_eta": "Variance τ² of the local effect",
    "rho_eta": "Spatial correlation ρ of the local effect",
    "effect": "Effect on the level",
    "change_effect": "Effect on the change",
    "drift": "Yearly drift",
    "sd_spatial": "SD shared with neighbours",
    "sd_own": "SD not shared with neighbours",
    "sd_walk": "SD of local yearly steps",
    "sd_common": "SD of common yearly steps",
}
COLUMNS = ("mean", "lower", "upper", "ess", "rhat")


class Parameter(NamedTuple):
    """A variable of the posterior, at one coefficient or covariate if it has several."""

    title: str
    variable: str
    at: dict[str, str]
    is_yearly: bool


@per_object(1)
def parameters(fit: Fit) -> dict[str, Parameter]:
    """By key, the parameters that do not belong to one county."""
    found = {}
    for name, variable in fit.posterior.data_vars.items():
        if "county" in variable.dims:
            continue
        dims = [str(dim) for dim in variable.dims if dim not in ("chain", "draw", "year")]
        for labels in product(*(variable[dim].to_numpy().tolist() for dim in dims)):
            named = (wording.covariate(str(label), fit.study) for label in labels)
            title = ": ".join([TITLES.get(str(name), str(name)), *named])
            at = dict(zip(dims, labels, strict=True))
            key = ":".join(map(str, [name, *labels]))
            found[key] = Parameter(title, str(name), at, "year" in variable.dims)
    return found


def density(fit: Fit, fips: str, label: str) -> Parameter:
    """A county's estimate, to be looked at like the other parameters."""
    title = f"{fit.quantity.title} μ ({fit.quantity.unit()}): {label}"
    return Parameter(title, "mu", {"county": fips}, is_yearly=True)


def statistics(fit: Fit, parameter: Parameter) -> dict[str, np.ndarray]:
    """Its summaries and diagnostics: by year, or a single value each."""
    columns = {column: fit.statistics[f"{parameter.variable}_{column}"] for column in COLUMNS}
    return {column: values.sel(parameter.at).to_numpy() for column, values in columns.items()}


def spans_magnitudes(statistics: dict[str, np.ndarray]) -> bool:
    """Whether its years differ so much that only a logarithmic axis shows them all."""
    return bool(statistics["lower"].min() > 0 and statistics["mean"].max() > 30 * statistics["mean"].min())


def draws(fit: Fit, parameter: Parameter, year: int) -> np.ndarray:
    """Its draws by (chain, draw), in one year if it has years."""
    at = parameter.at | ({"year": year} if parameter.is_yearly else {})
    return fit.posterior[parameter.variable].sel(at).transpose("chain", "draw").to_numpy()
