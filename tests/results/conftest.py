"""Fits made of random numbers, so that every table can be checked without the sampler."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

from countycarbon import Fit, Study

COUNTIES = pd.DataFrame(
    {
        "fips": ["09001", "09003", "09005", "44001", "44003"],
        "county": ["Fairfield", "Hartford", "Litchfield", "Bristol", "Kent"],
        "state": ["CT", "CT", "CT", "RI", "RI"],
        "area_ha": [160_000.0, 190_000.0, 240_000.0, 6_000.0, 44_000.0],
    }
)


def make_study(names, covariates, years):
    rng = np.random.default_rng(0)
    counties, shapes = COUNTIES, None
    if names:
        counties = COUNTIES.assign(fips=sorted(names), county=names, state="")
        shapes = tuple(shapely.box(x, 50, x + 1, 51).wkb for x in range(len(names)))
    fips = counties["fips"].tolist()
    cells = pd.MultiIndex.from_product([fips, years], names=["fips", "year"]).to_frame(index=False)
    # The first three county-years have no plots, one plot and identical plots.
    plots = cells.loc[cells.index.repeat([0, 1, 3] + [4] * (len(cells) - 3))]
    plots = plots.assign(carbon=np.r_[12.0, 0, 0, 0, rng.gamma(2, 20, len(plots) - 4)])
    return Study(
        name="invented",
        counties=counties,
        years=tuple(years),
        plots=plots.sort_values(["fips", "year", "carbon"], ignore_index=True),
        covariates=cells.assign(**{name: rng.uniform(0, 100, len(cells)) for name in covariates}),
        adjacency=pd.DataFrame({"fips": fips[:-1], "neighbor": fips[1:]}),
        simulated=True,
        notes=("Doña Ana was left out.",),
        shapes=shapes,
    )


def make_posterior(study, varying, rng):
    coords = {
        "chain": np.arange(2),
        "draw": np.arange(101),
        "year": list(study.years),
        "county": study.counties["fips"].to_numpy(object),
        "coefficient": ["intercept", *study.covariate_names],
        "varying": np.array(varying, dtype=object),
    }
    layout = {
        "mu": ("year", "county"),
        "beta": ("year", "coefficient"),
        "eta": ("varying", "county"),
        "sigma2": ("year",),
        "rho_omega": (),
        "rho_eta": ("varying",),
    }
    posterior = xr.Dataset(coords=coords)
    for name, dims in layout.items():
        posterior[name] = (
            ("chain", "draw", *dims),
            rng.normal(size=[2, 101, *(len(coords[d]) for d in dims)]),
        )
    growth = np.outer(np.arange(len(study.years)), [-3, -0.2, 0, 0.2, 3])
    shared = rng.normal(0, 4, (2, 101, 1, 1))
    posterior["mu"] = (40 + growth + shared + 2 * posterior["mu"]).astype(np.float32)
    return posterior


def make_statistics(study, posterior, converged, rng):
    statistics = xr.Dataset(coords={"group": ["mu", "beta"]})
    over = ("chain", "draw")
    for name, draws in posterior.astype(float).items():
        statistics[f"{name}_mean"] = mean = draws.mean(over)
        statistics[f"{name}_sd"] = draws.std(over, ddof=1)
        for end, probability in {"lower": 0.025, "upper": 0.975}.items():
            ends = np.quantile(draws.to_numpy(), probability, axis=(0, 1)) if draws.size else mean.to_numpy()
            statistics[f"{name}_{end}"] = (mean.dims, ends)
        statistics[f"{name}_ess"] = mean.copy(data=rng.uniform(400, 900, mean.shape))
        statistics[f"{name}_rhat"] = mean.copy(data=rng.uniform(1, 1.02, mean.shape))
    return statistics.assign(
        u_mean=statistics["mu_mean"] - 40,
        waic_elpd=("plot", rng.normal(-4, 1, len(study.plots))),
        waic_p=("plot", rng.uniform(0, 0.1, len(study.plots))),
        group_share_ok=("group", [1.0, 1.0 if converged else 0.5]),
        group_min_ess=("group", [500.0, 450.0 if converged else 20.0]),
        group_max_rhat=("group", [1.01, 1.01]),
        group_converged=("group", [True, converged]),
    )


@pytest.fixture(scope="session")
def make_fit():
    def make(
        *,
        names=None,
        covariates=("tcc", "rain"),
        varying=("tcc",),
        years=range(2010, 2015),
        model="paper",
        converged=True,
        seed=1,
    ):
        rng = np.random.default_rng(seed)
        study = make_study(names, covariates, list(years))
        posterior = make_posterior(study, varying, rng)
        settings = {"model": model, "varying": list(varying), "chains": 2, "draws": 202, "seed": seed}
        settings |= {"requested_draws": None, "iterations": 404, "warmup": 100, "seconds": 0.5}
        return Fit(
            study=study,
            settings=settings | {"converged": converged},
            posterior=posterior,
            statistics=make_statistics(study, posterior, converged, rng),
        )

    return make


@pytest.fixture(scope="session")
def fit(make_fit):
    return make_fit()


@pytest.fixture(scope="session")
def with_plots(fit):
    """The same draws, as if fitted to other plots, given as rows of these columns."""

    def make(columns, rows, **settings):
        plots = pd.DataFrame(rows, columns=["fips", "year", "carbon", *columns])
        study = replace(fit.study, plots=plots.sort_values(list(plots), ignore_index=True))
        return replace(fit, study=study, settings=fit.settings | settings)

    return make


@pytest.fixture(scope="session")
def mu(fit):
    """The densities in double precision, by (draw, year, county)."""
    return fit.posterior["mu"].to_numpy().astype(float).reshape(202, 5, 5)
