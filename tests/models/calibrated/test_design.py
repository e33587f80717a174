from dataclasses import replace

import numpy as np
import pytest

import countycarbon
from countycarbon.validation.estimates import from_fit
from countycarbon.validation.populations import population_of
from countycarbon.validation.scoring import score


def _mean_against_data(fit):
    table = fit.estimates()
    return np.average(table["mean"], weights=table["n"]) / fit.study.plots["carbon"].mean() - 1


def test_real_california_is_never_negative_and_matches_its_plots(california):
    fit = countycarbon.fit(california, model="calibrated")
    table = fit.estimates()
    assert fit.converged
    assert fit.posterior["mu"].min() >= 0
    assert (table["upper"] > table["lower"]).all()
    assert abs(_mean_against_data(fit)) < 0.02


def test_the_unit_of_carbon_only_scales_the_result(small):
    kilograms = replace(small, plots=small.plots.assign(carbon=1000 * small.plots["carbon"]))
    one, other = (countycarbon.fit(study, model="calibrated") for study in (small, kilograms))
    np.testing.assert_allclose(other.posterior["mu"], 1000 * one.posterior["mu"], rtol=1e-3)


def test_a_state_with_little_forest_is_not_pulled_down():
    population = population_of(countycarbon.load_study(dataset="conus-simulated", states=["IA"]), 0)
    fits = (countycarbon.fit(population.sample(r), model="calibrated", draws=150) for r in range(6))
    assert abs(np.mean([_mean_against_data(fit) for fit in fits])) < 0.02


def test_it_beats_the_papers_model_on_a_simulated_state():
    population = population_of(countycarbon.load_study(dataset="conus-simulated", states=["WA"]), 0)
    replicates = (
        {
            m: from_fit(countycarbon.fit(population.sample(r), model=m, draws=250))
            for m in ("paper", "calibrated")
        }
        for r in range(6)
    )
    rows = score(population, replicates).summary.query("scope == 'own' and estimator == 'calibrated'")
    overall = rows.set_index("canopy").loc["all"]
    assert overall["rmse_against_paper"] < -20
    assert overall["width_against_paper"] < -20
    assert overall["trend_coverage"] >= 90
    assert (rows["coverage"] >= 90).all()


def test_steady_growth_is_found_in_a_small_state(small):
    growth = 1.03 ** (small.plots["year"] - 2014.5)
    grown = replace(small, plots=small.plots.assign(carbon=small.plots["carbon"] * growth))
    before, after = (countycarbon.fit(s, model="calibrated").region_trends().iloc[-1] for s in (small, grown))
    added = 0.03 * small.plots["carbon"].mean()
    assert after["mean"] - before["mean"] > 0.7 * added


def test_all_zeros_are_refused(small):
    with pytest.raises(countycarbon.InputError, match="Every plot is zero"):
        countycarbon.fit(replace(small, plots=small.plots.assign(carbon=0.0)), model="calibrated")


def test_single_plots_in_a_state_with_little_forest_are_not_taken_for_change():
    population = population_of(countycarbon.load_study(dataset="conus-simulated", states=["KS"]), 0)
    fit = countycarbon.fit(population.sample(0), model="calibrated", draws=400)
    mean = fit.statistics["mu_mean"].to_numpy()
    # A walk that follows single plots has a scale over 0.1, and jumps by over three times the level.
    assert fit.posterior["sd_walk"].mean() < 0.03
    assert (np.abs(np.diff(mean, axis=0)) / (mean.mean(axis=0) + 1)).max() < 1.5
