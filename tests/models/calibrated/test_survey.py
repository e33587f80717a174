"""The model under FIA's way of sampling: revisits, weights and lopsided years."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import countycarbon
from countycarbon.validation.estimates import from_fit
from countycarbon.validation.scoring import score
from countycarbon.validation.trajectories import trajectories


def fitted(plots, *covariates, **options):
    return countycarbon.fit(countycarbon.load_study(plots, covariates, **options), model="calibrated")


def state(fit, column="mean"):
    return fit.regions().query("region == 'All'").set_index("year")[column]


def flagged(fit):
    return [found["year"] for found in fit.summary()["uneven_years"]]


def test_revisits_add_much_to_the_change_and_little_to_the_level(permanent):
    plots = permanent(growth=0.01)
    joined, apart = fitted(plots), fitted(plots.drop(columns="plot"))
    assert state(joined, "sd")[2012] > 1.3 * state(apart, "sd")[2012]
    trend = joined.region_trends().iloc[-1]
    assert trend["sd"] < 0.4 * apart.region_trends()["sd"].iloc[-1]
    assert trend["mean"] == pytest.approx(0.01 * state(joined)[2012], rel=0.25)
    assert "too narrow" in " ".join(apart.summary()["notes"])
    assert "too narrow" not in " ".join(joined.summary()["notes"])


def test_a_county_has_a_trend_of_its_own_without_any_covariate(permanent):
    growing, burning = permanent(growth=0.01), permanent(growth=-0.04)
    trends = fitted(growing.mask(growing["fips"] == "44003", burning)).trends().set_index("fips")
    assert trends.loc["44003", "upper"] < -0.8
    assert (trends.drop("44003")["lower"] > 0).all()


@pytest.mark.parametrize("follows", [0.0, 1.0])
def test_the_data_decide_how_far_change_follows_cover(permanent, follows):
    plots, rng = permanent(), np.random.default_rng(1)
    cover = plots[["fips", "year"]].drop_duplicates()
    cover["tcc"] = 50 * rng.uniform(0.8, 1.2, len(cover))
    plots["carbon"] *= (plots.merge(cover)["tcc"] / 50) ** follows
    fit = fitted(plots, cover)
    found = float(fit.posterior["change_effect"].mean()) * 50 / plots["carbon"].mean()
    assert found == pytest.approx(follows, abs=0.3)


def test_weights_move_the_estimate_and_never_make_it_surer(permanent):
    plots = permanent().drop(columns="plot").query("year < 2010")
    weight = np.where(plots["carbon"] > 0, 3.0, 1.0)
    plain, larger, tilted = (fitted(plots.assign(survey_weight=w)) for w in (1.0, 40.0, weight))
    np.testing.assert_allclose(larger.posterior["mu"], plain.posterior["mu"], rtol=1e-5)
    expected = plots.assign(w=weight).groupby("fips").apply(lambda p: np.average(p["carbon"], weights=p["w"]))
    assert tilted.estimates()["mean"].mean() == pytest.approx(expected.mean(), rel=0.04)
    random = fitted(plots.assign(survey_weight=np.resize([1.0, 1.0, 8.0], len(plots))))
    assert state(random, "sd").mean() > 1.15 * state(plain, "sd").mean()


def test_waic_scores_a_revisit_given_the_visit_before(permanent):
    fit = fitted(permanent(plots=20))
    plots, carry = fit.study.plots, fit.settings["persistence"] ** 5
    again = plots.reset_index().merge(plots.assign(year=plots["year"] + 5), on=["fips", "plot", "year"])
    draws = fit.posterior[["mu", "sigma2_revisit"]].stack(sample=["chain", "draw"])
    county, year = again["fips"].to_xarray().astype(str), again["year"].to_xarray()
    now, then = (draws["mu"].sel(county=county, year=at).to_numpy().astype(float) for at in (year, year - 5))
    sd = np.sqrt(draws["sigma2_revisit"].sel(county=county).to_numpy().astype(float))
    centre = now + carry * (again[["carbon_y"]].to_numpy() - then)
    density = stats.norm.logpdf(again[["carbon_x"]].to_numpy(), centre, sd)
    np.testing.assert_allclose(
        fit.statistics["waic_p"][again["index"].to_numpy()], density.var(1, ddof=1), rtol=1e-3
    )
    with pytest.raises(countycarbon.InputError, match="earlier visit"):
        countycarbon.compare([fit, countycarbon.fit(fit.study, draws=20)])


@pytest.mark.parametrize("ids", [True, False])
def test_maines_calendar_alone_makes_no_change(real_data, ids):
    seen = pd.read_csv(real_data / "maine" / "calendar.csv").query("PLOT_STATUS_CD < 3")
    forest = seen.groupby(["COUNTYCD", "PLOT"])["PLOT_STATUS_CD"].transform("first") == 1
    table = {"fips": 23000 + seen["COUNTYCD"], "year": seen["MEASYEAR"], "carbon": 50.0 * forest}
    plots = pd.DataFrame(table | {"plot": seen["PLOT"]}).drop_duplicates(["fips", "year", "plot"])
    yearly = state(fitted(plots if ids else plots.drop(columns="plot")))
    assert yearly.max() < 1.04 * yearly.min()


def test_missed_visits_in_oregon_are_no_loss_and_a_fire_is(real_data):
    plots, cover = pd.read_csv(real_data / "oregon" / "plots.csv"), real_data / "oregon" / "covariates.csv"
    chance = np.random.default_rng(0).random(len(plots))
    forest = (plots["year"] >= 2018) & (plots["carbon"] > 0) & (chance < 0.3)
    bare = (plots["year"] == 2019) & (plots["carbon"] == 0) & (chance < 0.85)
    tables = (plots, plots[~forest], plots[~bare], plots.assign(carbon=plots["carbon"] * ~forest))
    whole, few_forest, few_bare, burned = (fitted(table, cover) for table in tables)
    assert [flagged(fit) for fit in (whole, few_forest, few_bare, burned)] == [[], [2018, 2019], [2019], []]
    for fit in (few_forest, few_bare):
        assert state(fit)[2019] == pytest.approx(state(whole)[2019], rel=0.03)
    assert state(burned, "upper")[2019] < 0.9 * state(whole)[2019]


def test_californias_last_years_are_no_evidence_of_a_loss(california):
    fit = countycarbon.fit(california, model="calibrated")
    assert flagged(fit) == [2020, 2021]
    assert 0.07 < fit.region_trends()["p_increase"].iloc[-1] < 0.5


def test_rhode_island_adds_up_to_fias_figure(real_data):
    plots = countycarbon.import_fia(real_data / "fia" / "CSV", all_intensities=True)
    assert state(fitted(plots, years=(2013, 2018)), "total").mean() == pytest.approx(12.18, rel=0.04)


def test_it_beats_the_papers_model_on_maines_trajectories(real_data):
    cover = real_data / "conus" / "tcc-2005-2015-2025.csv"
    study = countycarbon.load_study(real_data / "maine" / "plots.csv", cover, fill="linear")
    population = trajectories(study, sample="missed", years=(2003, 2017))
    samples = (population.sample(replicate) for replicate in range(12))
    fits = (
        {m: from_fit(countycarbon.fit(sample, model=m, chains=2, draws=150)) for m in ("paper", "calibrated")}
        for sample in samples
    )
    row = score(population, fits).summary.query("scope == 'own' and estimator == 'calibrated'").iloc[0]
    assert row["canopy"] == "all"
    assert row["rmse_ratio"] < 0.65
    assert row["trend_rmse_ratio"] < 0.45
    assert min(row["coverage"], row["trend_coverage"]) > 80
