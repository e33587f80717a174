import itertools
import threading
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from arviz_stats.base import array_stats
from scipy import special, stats

import countycarbon
from countycarbon.fitting import convergence, progress, schedule

MODELS = ["paper", "calibrated"]


def test_the_seed_alone_decides_the_draws(small, monkeypatch):
    fits = []
    for cores in (1, 3):
        monkeypatch.setattr(progress, "available_cores", lambda cores=cores: cores)
        fits.append(countycarbon.fit(small, seed=5, progress=print if cores == 1 else None))
    assert fits[0].posterior.equals(fits[1].posterior)
    assert not fits[0].posterior.equals(countycarbon.fit(small, seed=6).posterior)


@pytest.mark.parametrize("model", MODELS)
def test_statistics_are_those_of_the_saved_draws(small, model):
    fit = countycarbon.fit(small, model=model)
    mu, sigma2 = fit.posterior["mu"].astype(float), fit.posterior["sigma2"].astype(float)
    assert fit.converged
    assert mu.shape == (4, 250, 14, 13)
    np.testing.assert_allclose(fit.statistics["mu_mean"], mu.mean(("chain", "draw")))
    np.testing.assert_allclose(fit.statistics["mu_ess"], array_stats.ess(mu.to_numpy(), 0, 1, method="bulk"))
    slopes = np.polyfit(small.years, mu.transpose("year", ...).to_numpy().reshape(14, -1), 1)[0]
    np.testing.assert_allclose(fit.statistics["trend_sd"], slopes.reshape(1000, 13).std(axis=0, ddof=1))

    plots = small.plots.to_xarray()
    at = {"year": plots["year"], "county": plots["fips"].astype(str)}
    centre, variance = (a.sel(at).to_numpy().reshape(1000, -1) for a in (mu, sigma2.broadcast_like(mu)))
    density = stats.norm.logpdf(small.plots["carbon"].to_numpy(), centre, np.sqrt(variance))
    p = density.var(axis=0, ddof=1)
    np.testing.assert_allclose(fit.statistics["waic_p"], p)
    np.testing.assert_allclose(fit.statistics["waic_elpd"], special.logsumexp(density, 0) - np.log(1000) - p)


@pytest.mark.parametrize(("chains", "draws", "kept"), [(2, 7, 7), (1, 1500, 1000), (3, 400, 334)])
def test_draws_fixes_the_iterations(small, chains, draws, kept):
    fit = countycarbon.fit(small, chains=chains, draws=draws)
    assert fit.posterior["mu"].shape[:2] == (chains, kept)
    assert fit.summary()["iterations"] == draws
    assert len(np.unique(fit.posterior["rho_omega"])) == chains * kept
    assert not fit.converged


def test_a_fit_that_cannot_converge_stops_at_the_cap(small, monkeypatch):
    monkeypatch.setattr(convergence, "ENOUGH_ESS", 10**6)
    monkeypatch.setattr(schedule, "CAP", 10_000)
    fit = countycarbon.fit(small)
    assert not fit.converged
    assert fit.summary()["iterations"] == 2500
    assert len(np.unique(fit.posterior["rho_omega"])) == 1000
    assert np.isfinite(fit.estimates()["upper"]).all()


@pytest.mark.parametrize(
    ("ess", "rhat", "converged"),
    [([399], [1.0], True), ([399, 399], [1.0, 1.0], False), ([500], [1.03], True), ([500], [1.06], False)],
)
def test_the_rule_of_convergence(ess, rhat, converged):
    good = 100 - len(ess)
    verdict = convergence.judge(np.array([*ess, *[400] * good]), np.array([*rhat, *[1.02] * good]))
    assert verdict.converged is converged


def test_progress_rises_to_one_and_previews_the_maps(small):
    seen = []
    fit = countycarbon.fit(small, progress=seen.append)
    assert all(a.fraction <= b.fraction for a, b in itertools.pairwise(seen))
    assert seen[-1].fraction == 1
    preview, final = next(p.preview for p in seen if p.preview is not None), fit.estimates()
    assert preview[["fips", "year"]].equals(final[["fips", "year"]])
    assert ((preview["mean"] - final["mean"]).abs() < 0.5 * final["sd"]).all()
    assert (preview["sd"] / final["sd"]).between(0.7, 1.4).all()


def test_an_exception_from_progress_stops_the_chains(small):
    def interrupt(state):
        if state.stage == "Sampling":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        countycarbon.fit(small, draws=10_000_000, progress=interrupt)
    deadline = time.monotonic() + 30
    while any(t.name.startswith("countycarbon_") for t in threading.enumerate()):
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("options", "varying"),
    [
        ({"use": []}, None),
        ({}, []),
        ({"use": ["elevation", "tcc"]}, ["elevation", "tcc"]),
        ({"use": ["elevation"]}, ["elevation"]),
        ({"years": (2010, 2010)}, None),
        ({"states": ["RI", "DE"]}, None),
    ],
    ids=["no covariates", "sub-model", "two varying", "no cover", "one year", "two pieces"],
)
def test_other_models_and_maps_converge(model, options, varying):
    study = countycarbon.load_study(dataset="conus-simulated", **{"states": ["CT", "RI"], **options})
    fit = countycarbon.fit(study, model=model, varying=varying)
    table = fit.estimates()
    assert fit.converged
    assert np.isfinite(table[["mean", "sd", "lower", "upper"]]).all(axis=None)
    assert np.average(table["mean"], weights=table["n"]) == pytest.approx(
        study.plots["carbon"].mean(), rel=0.15
    )


@pytest.mark.parametrize("model", MODELS)
def test_counties_and_years_without_plots_are_less_sure(small, model):
    plots = small.plots.query("year < 2019 and fips != '09005'").reset_index(drop=True)
    gaps, whole = (countycarbon.fit(s, model=model).estimates() for s in (replace(small, plots=plots), small))
    missing = gaps["n"] == 0
    assert missing.sum() >= 3 * 13 + 11
    assert gaps["sd"][missing].mean() > 1.15 * whole["sd"][missing].mean()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("carbon", [[0.0, 3.0], [0.0, 0.0, 5.0, 2900.0]], ids=["two plots", "outlier"])
def test_hardly_any_plots_give_no_nan(model, carbon):
    plots = pd.DataFrame({"fips": "44003", "year": 2010, "carbon": carbon})
    fit = countycarbon.fit(countycarbon.load_study(plots, years=(2010, 2012)), model=model, draws=500)
    assert np.isfinite(fit.estimates()[["mean", "sd", "lower", "upper"]]).all(axis=None)
    assert np.isfinite(fit.summary()["waic"]["elpd"])


def test_many_covariates(small):
    rng = np.random.default_rng(0)
    extra = small.covariates[["fips", "year"]].assign(**{f"x{i}": rng.normal(size=182) for i in range(12)})
    fit = countycarbon.fit(countycarbon.load_study(small.plots, extra), draws=300)
    assert fit.posterior["beta"].shape[-1] == 13
    assert np.isfinite(fit.parameters()[["mean", "sd"]]).all(axis=None)


def test_a_covariates_unit_does_not_matter(small):
    height = small.covariates.rename(columns={"tcc": "height"})
    metres, feet = (
        countycarbon.fit(replace(small, covariates=height.assign(height=a * height["height"] + b)), draws=50)
        for a, b in [(1, 0), (3.28, 100)]
    )
    np.testing.assert_allclose(metres.posterior["mu"], feet.posterior["mu"], atol=1e-2)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"model": "best"}, "paper or calibrated"),
        ({"varying": ["rain"]}, "'rain'.*not in use"),
        ({"chains": 0}, "chains"),
        ({"draws": 1}, "draws"),
        ({"seed": -1}, "seed"),
        ({"seed": 1.5}, "seed"),
    ],
)
def test_bad_settings_are_named(small, settings, cause):
    with pytest.raises(countycarbon.InputError, match=cause):
        countycarbon.fit(small, **settings)
