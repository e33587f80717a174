import json
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from countycarbon import InputError
from countycarbon.results import draws, regions

TONS_PER_ACRE = 1000 / (2000 * 0.45359237) * (43560 * 0.3048**2) / 10_000
SUMMARY = ["mean", "sd", "lower", "upper"]


def assert_summarises(table, samples):
    expected = [samples.mean(0), samples.std(0, ddof=1), *np.percentile(samples, [2.5, 97.5], axis=0)]
    assert_allclose(table[SUMMARY].to_numpy().T, expected, rtol=1e-5, atol=1e-5)


def assert_signed(table, samples):
    assert_summarises(table, samples)
    lower, upper = np.percentile(samples, [2.5, 97.5], axis=0)
    assert table["significant"].tolist() == (lower * upper > 0).tolist()
    assert_allclose(table["p_increase"], (samples > 0).mean(0))


def polyfit_slopes(samples):
    return np.array([np.polyfit(np.arange(len(draw)), draw, 1)[0] for draw in samples])


def test_estimates_pair_each_county_year_with_its_draws_plots_and_covariates(fit, mu):
    table = fit.estimates()
    leading = "fips county state year mean sd lower upper n direct_mean direct_se tcc rain precision_gain"
    assert list(table.columns[:14]) == leading.split()
    assert_summarises(table, mu.transpose(0, 2, 1).reshape(202, -1))
    row = table.query("fips == '44001' and year == 2012").iloc[0]
    carbon = fit.study.plots.query("fips == '44001' and year == 2012")["carbon"]
    assert (row["county"], row["state"], row["n"]) == ("Bristol", "RI", 4)
    assert row["direct_mean"] == pytest.approx(carbon.mean())
    assert row["precision_gain"] == pytest.approx(carbon.sem() / mu[:, 2, 3].std(ddof=1))
    assert row["rain"] == fit.study.covariates.query("fips == '44001' and year == 2012")["rain"].item()
    assert table["precision_gain"].isna().tolist() == [True] * 3 + [False] * 22


def test_a_covariate_never_takes_the_place_of_another_column(make_fit):
    fit = make_fit(covariates=("mean", "covariate_mean", "Model"), varying=())
    table = fit.estimates()
    assert len({name.lower() for name in table}) == table.shape[1]
    assert_allclose(table.iloc[:, 11:14], fit.study.covariates.iloc[:, 2:])
    assert list(table.columns[12:14]) == ["covariate_mean", "covariate_Model"]


@pytest.mark.parametrize(("years", "span"), [(None, slice(5)), ((2011, 2014), slice(1, 5))])
def test_trends_are_least_squares_slopes_of_each_draw(fit, mu, years, span):
    table = fit.trends(years)
    assert list(table)[:9] == ["fips", "county", "state", *SUMMARY, "p_increase", "significant"]
    assert_signed(table, polyfit_slopes(mu[:, span]))
    assert table["significant"].tolist() == [True, False, False, False, True]


def test_a_flat_series_has_no_trend_at_all():
    assert not draws.slopes(np.full((3, 14, 2), 123.456, dtype=np.float32)).any()


def test_change_is_the_difference_within_each_draw(fit, mu):
    assert_signed(fit.change(2011, 2013), mu[:, 3] - mu[:, 1])


def test_exceedance_reads_its_threshold_in_the_chosen_units(fit, mu):
    assert_allclose(fit.exceedance(41, 2012)["probability"], (mu[:, 2] > 41).mean(0))
    in_tons = fit.exceedance(18, 2012, units="tons/acre")
    assert_allclose(in_tons["probability"], (mu[:, 2] * TONS_PER_ACRE > 18).mean(0))


def test_regions_add_counties_within_each_draw(fit, mu):
    table = fit.regions()
    assert list(table.columns[:9]) == ["region", "year", *SUMMARY, "total", "total_lower", "total_upper"]
    assert table["region"].unique().tolist() == ["CT", "RI", "All"]
    area = fit.study.counties["area_ha"].to_numpy()
    for name, rows in {"CT": [0, 1, 2], "RI": [3, 4], "All": [0, 1, 2, 3, 4]}.items():
        region = table[table["region"] == name]
        assert_summarises(region, np.average(mu[:, :, rows], axis=2, weights=area[rows]))
        teragrams = mu[:, :, rows] @ area[rows] / 1e6
        assert_allclose(region["total"], teragrams.mean(0), rtol=1e-6)
        assert_allclose(region["total_lower"], np.percentile(teragrams, 2.5, axis=0), rtol=1e-6)
        assert_allclose(region["co2e_upper"], np.percentile(teragrams, 97.5, axis=0) * 44 / 12, rtol=1e-6)
        assert_allclose(region["area_ha"], area[rows].sum())


def test_named_regions_count_each_county_once_however_it_is_written(fit, mu):
    chosen = {"shore": [9001, "09001", "ri", "44003"]}
    density = np.average(mu[:, :, [0, 3, 4]], axis=2, weights=[160, 6, 44])
    assert_summarises(fit.regions(chosen), density)
    assert_signed(fit.region_trends(chosen, (2010, 2013)), polyfit_slopes(density[:, :4, None]))


def test_own_areas_without_states_form_one_region(make_fit):
    assert make_fit(names=list("abcde")).region_trends()["region"].tolist() == ["All"]


@pytest.mark.parametrize(
    ("method", "scaled"),
    [
        ("estimates", [*SUMMARY, "direct_mean", "direct_se", "direct_lower", "direct_upper"]),
        ("trends", SUMMARY),
        ("regions", SUMMARY),
        ("region_trends", SUMMARY),
        ("effects", ["u", "eta_tcc"]),
    ],
)
def test_units_scale_densities_and_nothing_else(fit, method, scaled):
    expected = getattr(fit, method)()
    expected[scaled] *= TONS_PER_ACRE
    pd.testing.assert_frame_equal(getattr(fit, method)(units="tons/acre"), expected)


def test_effects_line_up_with_counties_and_years(fit):
    row = fit.effects().query("fips == '09005' and year == 2011").iloc[0]
    assert row["u"] == fit.statistics["u_mean"].sel(county="09005", year=2011)
    assert row["eta_tcc"] == pytest.approx(fit.posterior["eta"].sel(county="09005").mean().item())


def test_parameters_are_named_by_their_coordinates(fit, make_fit):
    table = fit.parameters().set_index("name")
    assert list(table) == [*SUMMARY, "ess", "rhat"]
    assert {"beta[2010 intercept]", "eta[44003]", "sigma2[2014]", "rho_omega", "rho_eta"} < set(table.index)
    assert len(table) == 15 + 5 + 5 + 2
    beta = fit.posterior["beta"].sel(year=2013, coefficient="tcc").to_numpy()
    assert_summarises(table.loc[["beta[2013 tcc]"]], beta.reshape(-1, 1))
    assert {"eta[rain 44003]", "rho_eta[tcc]"} < set(make_fit(varying=("tcc", "rain")).parameters()["name"])
    assert not make_fit(varying=()).parameters()["name"].str.contains(r"\beta|_eta").any()


def test_summary_counts_the_three_cases_without_a_direct_estimate(fit):
    summary = json.loads(json.dumps(fit.summary(), allow_nan=False))
    assert summary["no_direct_estimate"] == {
        "no_plots": {"county_years": 1, "plots": 0},
        "one_plot": {"county_years": 1, "plots": 1},
        "identical_plots": {"county_years": 1, "plots": 3},
    }
    elpd = fit.statistics["waic_elpd"].to_numpy()
    assert summary["waic"]["waic"] == pytest.approx(-2 * elpd.sum())
    assert summary["waic"]["elpd_se"] == pytest.approx(elpd.std(ddof=1) * np.sqrt(len(elpd)))
    assert (summary["counties"], summary["plots"], summary["simulated"]) == (5, 92, True)


def test_an_unconverged_fit_says_so_and_names_what_is_short(make_fit):
    fit = make_fit(converged=False)
    assert repr(fit) == "<Fit of invented (simulated): paper model, 5 counties, 2010-2014, NOT converged>"
    assert fit.summary()["verdict"].startswith("Not converged")
    assert "for the yearly coefficients." in fit.summary()["verdict"]


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.estimates(units="kg"), "Mg/ha or tons/acre"),
        (lambda fit: fit.trends((2009, 2012)), "no year 2009"),
        (lambda fit: fit.trends(2012), "pair"),
        (lambda fit: fit.change(2012, 2012), "must come before"),
        (lambda fit: fit.exceedance(float("nan"), 2012), "must be a number"),
        (lambda fit: fit.regions({"west": ["06109"]}), "'06109', which is not in this fit"),
        (lambda fit: fit.regions({"west": []}), "no counties"),
        (lambda fit: fit.regions(["09001"]), "names with their counties"),
        (lambda fit: fit.map(2012, "county"), "Cannot map 'county'"),
    ],
)
def test_impossible_questions_are_refused(fit, ask, message):
    with pytest.raises(InputError, match=message):
        ask(fit)


def test_one_year_has_estimates_but_no_trend(make_fit):
    fit = make_fit(years=[2010])
    assert fit.regions().notna().all(axis=None)
    with pytest.raises(InputError, match="only 2010"):
        fit.trends()


def test_threads_get_the_same_answers_and_cannot_spoil_the_fit(fit):
    def ask(_):
        tables = [fit.trends(), fit.regions(), fit.estimates(), fit.exceedance(40, 2010), fit.effects()]
        answer = [table.to_csv() for table in tables]
        for table in tables:
            table.iloc[:, 0] = "spoilt"
        return answer

    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(ask, range(8))
    assert all(other == first for other in others)


def test_statistics_need_far_less_memory_than_the_draws():
    mu = np.random.default_rng(0).random((200, 14, 500), dtype=np.float32)
    tracemalloc.start()
    draws.summarise_signed(draws.slopes(mu), 1.0)
    regions.densities(mu, np.ones(500), [np.arange(1, 500, 2)])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < mu.nbytes / 2


def test_a_map_shows_the_values_and_its_caveats(make_fit):
    fit = make_fit(converged=False)
    figure = fit.map(2010, "direct_mean", units="tons/acre")
    axes, bar = figure.axes
    assert axes.get_title() == "invented, 2010\npaper model, SIMULATED DATA, not converged"
    assert "tons/acre" in bar.get_ylabel()
    expected = fit.estimates(units="tons/acre").query("year == 2010")["direct_mean"].dropna()
    assert_allclose(np.unique(axes.collections[-1].get_array()), np.sort(expected))
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["No data"]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_trend_map_of_own_areas_diverges_around_zero(make_fit):
    low, high = make_fit(names=list("abcde")).map(column="trend").axes[0].collections[-1].get_clim()
    assert low == -high < -2
