"""Both models on forest share and forest carbon, on odd studies, and scaled to a total."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import countycarbon

pytestmark = pytest.mark.parametrize("model", ["paper", "calibrated"])


def test_forest_share_and_forest_carbon_match_the_plots(permanent, model, tmp_path):
    plots = permanent(plots=300).assign(forest=lambda p: (p["carbon"] > 0) * np.where(p["plot"] % 4, 1, 0.5))
    plots["carbon"] *= plots["forest"]
    study = countycarbon.load_study(plots)
    expected = {
        "forest-share": 100 * plots["forest"].mean(),
        "forest-carbon": plots["carbon"].sum() / plots["forest"].sum(),
    }
    for response, value in expected.items():
        countycarbon.fit(study, model=model, response=response).save(tmp_path / "fit.nc")
        fit = countycarbon.open_fit(tmp_path / "fit.nc")
        assert fit.converged
        assert fit.summary()["response"] == response
        assert fit.estimates()["mean"].mean() == pytest.approx(value, rel=0.03)


def test_cleared_forest_shows_in_the_share(permanent, model):
    plots = permanent(plots=300)
    plots["carbon"] *= ~((plots["plot"] % 3 == 0) & (plots["year"] >= 2015))
    fit = countycarbon.fit(countycarbon.load_study(plots), model=model, response="forest-share")
    share = fit.regions().query("region == 'All'").set_index("year")["mean"]
    assert share.loc[2016:].mean() - share.loc[:2013].mean() == pytest.approx(-20, abs=6)
    assert "plot with carbon" in " ".join(fit.summary()["notes"])


@pytest.mark.parametrize("forest", [0.0, 1.0])
def test_a_share_of_none_or_all_stays_within_its_bounds(permanent, model, forest):
    study = countycarbon.load_study(permanent(plots=40, forest=1))
    study = replace(study, plots=study.plots.assign(carbon=forest * study.plots["carbon"]))
    fit = countycarbon.fit(study, model=model, response="forest-share", draws=300)
    assert 0 <= fit.posterior["mu"].min() <= fit.posterior["mu"].max() <= 100
    assert fit.estimates()["mean"].mean() == pytest.approx(100 * forest, abs=5)
    assert np.isfinite(fit.summary()["waic"]["elpd"])


def test_forest_carbon_needs_forest(permanent, model):
    study = countycarbon.load_study(permanent(plots=5))
    study = replace(study, plots=study.plots.assign(carbon=0.0))
    with pytest.raises(countycarbon.InputError, match="No plot has forest"):
        countycarbon.fit(study, model=model, response="forest-carbon")


@pytest.mark.parametrize("response", ["carbon", "forest-share", "forest-carbon"])
@pytest.mark.parametrize(
    "rows",
    [
        [("44003", 2010, 5.0, "a"), ("44003", 2010, 0.0, "b")],
        [("44003", 2010, 5.0, "a"), ("44003", 2011, 6.0, "a")],
        [("44003", 2001, 0.0, "a"), ("44003", 2024, 9.0, "a"), ("44007", 2001, 7.0, "a")],
    ],
    ids=["one year", "one plot", "a long gap"],
)
def test_a_handful_of_plots_gives_wide_finite_intervals(model, response, rows):
    study = countycarbon.load_study(
        pd.DataFrame(rows, columns=["fips", "year", "carbon", "plot"]), use="elevation"
    )
    table = countycarbon.fit(study, model=model, response=response, draws=200).estimates()
    assert np.isfinite(table[["mean", "lower", "upper"]]).all(axis=None)
    assert (table["sd"] > 0.1 * table["mean"]).all()


def test_counties_add_up_to_an_official_total(permanent, model):
    study = countycarbon.load_study(permanent())
    totals = pd.DataFrame({"state": ["RI"], "year": [2012], "total": [12.0], "se": [0.6]})
    fit = countycarbon.fit(study, model=model, totals=totals)
    state = fit.regions().query("region == 'RI' and year == 2012").iloc[0]
    assert state["total"] == pytest.approx(12, rel=0.01)
    assert state["total_upper"] - state["total_lower"] == pytest.approx(4 * 0.6, rel=0.2)
    table = fit.estimates().query("year == 2012")
    assert table["mean"].to_numpy() @ study.counties["area_ha"] / 1e6 == pytest.approx(state["total"])
    assert fit.summary()["waic"] == countycarbon.fit(study, model=model).summary()["waic"]
