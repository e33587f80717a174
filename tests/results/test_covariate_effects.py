from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import countycarbon as cc


def test_a_known_effect_comes_back_in_the_covariates_own_unit():
    rng = np.random.default_rng(0)
    fips = [f"23{code:03}" for code in range(1, 32, 2)]
    cells = pd.MultiIndex.from_product([fips, range(2010, 2014)], names=["fips", "year"]).to_frame(False)
    cells = cells.assign(tcc=rng.uniform(10, 80, 64), rain=rng.uniform(500, 1500, 64))
    plots = cells.loc[cells.index.repeat(20)]
    plots = plots[["fips", "year"]].assign(
        carbon=0.8 * plots["tcc"] + 0.02 * plots["rain"] + rng.normal(size=1280)
    )
    table = cc.fit(cc.load_study(plots, cells), chains=2, draws=200).covariate_effects()
    assert table["mean"].tolist() == pytest.approx([0.8, 0.02], rel=0.1)
    assert table["per"].tolist() == ["percentage point", "unit"]


def test_space_varying_coefficients_are_added_within_each_draw(fit):
    draws = fit.posterior["beta"].sel(coefficient="tcc").mean("year") + fit.posterior["eta"].mean("county")
    row = fit.covariate_effects(units="tons/acre").iloc[0]
    expected = np.array([draws.mean(), *np.quantile(draws, [0.025, 0.975])]) * 0.4460897
    assert row[["mean", "lower", "upper"]].tolist() == pytest.approx(expected, rel=1e-5)
    assert "no clear difference in live-tree carbon density" in row["sentence"]


def test_coefficients_on_the_logit_become_percentage_points(fit):
    statistics = fit.statistics.assign(mu_mean=0 * fit.statistics["mu_mean"] + 20)
    share = replace(fit, statistics=statistics, settings=fit.settings | {"response": "forest-share"})
    assert share.covariate_effects()["mean"].tolist() == pytest.approx(16 * fit.covariate_effects()["mean"])


def test_stored_effects_are_used_and_put_in_words(make_fit):
    fit = make_fit(covariates=("tcc", "temperature"))
    noise = np.linspace(-1, 1, 202).reshape(2, 101, 1)
    posterior = fit.posterior.drop_vars(["beta", "eta"]).assign_coords(
        covariate=["tcc", "temperature"], changing=["tcc"]
    )
    posterior["effect"] = (("chain", "draw", "covariate"), [1.2, -0.5] + 0.2 * noise)
    posterior["change_effect"] = (("chain", "draw", "changing"), 0.1 + noise)
    table = replace(fit, posterior=posterior).covariate_effects()
    assert table["sentence"][0] == (
        "In a typical county, 10 percentage points more canopy cover goes with 12.0 Mg/ha higher live-tree "
        "carbon density (95% interval 10.1 to 13.9). Within one county over time, it goes with no clear "
        "difference in live-tree carbon density (+1.0 Mg/ha, 95% interval -8.5 to 10.5). This is an "
        "association, and need not be a cause."
    )
    assert "10 units more of temperature goes with 5.0 Mg/ha lower" in table["sentence"][1]
    np.testing.assert_allclose(table["change_mean"], [0.1, np.nan])


def test_without_covariates_the_table_is_empty(make_fit):
    assert make_fit(covariates=(), varying=()).covariate_effects().empty
