"""Scaling draws to official totals."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from countycarbon import InputError, load_study
from countycarbon.cli import reports
from countycarbon.results import labels
from countycarbon.results.totals import read_totals, scale

# Rhode Island has 267,800 ha of land, so 40 Mg/ha are 10.7 Tg.
PLOTS = pd.DataFrame(
    {
        "fips": ["44001", "44003", "44003", "09001"],
        "year": [2010, 2014, 2014, 2012],
        "carbon": [40, 0, 80, 40],
    }
)


@pytest.fixture(scope="module")
def study():
    return load_study(PLOTS)


@pytest.fixture(scope="module")
def mu(study):
    return np.random.default_rng().normal(40, 2, (2, 2000, 5, len(study.counties))).astype(np.float32)


def scaled(mu, study, response="carbon", **columns):
    totals = read_totals(pd.DataFrame({"state": "Rhode Island", **columns}), study, response)
    return scale(mu, study, totals, seed=0)


def state_total(mu, study):
    area = study.counties["area_ha"].where(study.counties["state"] == "RI", 0).to_numpy()
    return (mu @ area).reshape(-1, 5) / 1e6


def test_every_draw_adds_up_and_the_factor_is_interpolated_then_held(mu, study):
    result, record = scaled(mu, study, year=[2013, 2011], total=[13, 12])
    assert_allclose(state_total(result, study)[:, [1, 3]], [[12, 13]] * 4000, rtol=1e-5)
    factor = (result / mu)[..., -1]
    assert_allclose(factor[..., [0, 4]], factor[..., [1, 3]], rtol=1e-5)
    assert_allclose(factor[..., 2], factor[..., [1, 3]].mean(axis=-1), rtol=1e-5)
    assert_array_equal(result[..., :8], mu[..., :8])
    assert result.dtype == np.float32
    assert json.loads(json.dumps(record, allow_nan=False)) == record
    for words in (
        "1.12 to 1.21",
        "RI in 2011, 2013",
        "leave out the official total's error",
        "Not scaled: CT",
    ):
        assert words in record["sentence"]


def test_errors_of_successive_totals_move_together(mu, study):
    result, record = scaled(mu, study, year=range(2010, 2015), total=12, se=0.6)
    totals = state_total(result, study)
    assert_allclose(totals.mean(axis=0), 12, rtol=1e-5)
    assert_allclose(totals.std(axis=0), 0.6, rtol=0.08)
    assert (totals[:, 1] - totals[:, 0]).std() == pytest.approx(0.6 * 0.2, rel=0.08)
    assert "standard error" not in record["sentence"]
    assert_array_equal(scaled(mu, study, year=range(2010, 2015), total=12, se=0.6)[0], result)


def test_a_share_adds_up_to_hectares_and_never_passes_100(mu, study):
    shares = mu.copy()
    shares[..., -2] = 95
    result, record = scaled(shares, study, "forest-share", year=[2012], total=[200_000])
    assert result.max() == 100
    assert_allclose(state_total(result, study)[:, 2] * 1e4, 200_000, rtol=1e-5)
    assert "200,000 ha" in record["sentence"]


def test_a_total_just_beyond_the_study_is_for_its_nearest_year(study, caplog):
    table = pd.DataFrame({"state": "ri", "total": [12, 13], "year": [2016, 2018]})
    assert read_totals(table, study, "carbon").rows[["year", "total"]].to_numpy().tolist() == [[2014, 12]]
    assert "taken to be for 2014" in caplog.text


def test_a_total_without_a_year_is_the_average_and_leaves_the_course_alone(mu, study):
    result, record = scaled(mu, study, total=[12])
    assert_allclose(state_total(result, study).mean(axis=1), 12, rtol=1e-5)
    assert np.ptp((result / mu)[..., -1], axis=-1).max() < 1e-5
    assert "on average over 2010–2014" in record["sentence"]
    assert record["totals"][0]["year"] is None


def test_a_total_for_a_lopsided_year_comes_with_a_caution(mu, study, monkeypatch):
    monkeypatch.setattr(labels, "uneven_years", lambda _: [("RI", 2014)])
    assert "lopsided in RI 2014" in scaled(mu, study, year=[2014], total=[12])[1]["sentence"]
    assert "lopsided" not in scaled(mu, study, year=[2013], total=[12])[1]["sentence"]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"total": [12e6]}, "Check the unit"),
        ({"total": [0]}, "not a positive number"),
        ({"total": [12], "se": [8]}, "half the total"),
        ({"total": [12, 13]}, "second total"),
        ({"total": [12], "year": 1990}, "within 5 years"),
        ({"total": [12], "state": "Maine"}, "none of the study's states"),
        ({"carbon": [12]}, "no column total"),
    ],
)
def test_unusable_totals_are_refused_before_sampling(study, columns, message):
    with pytest.raises(InputError, match=message):
        read_totals(pd.DataFrame({"state": "RI", "year": 2012} | columns), study, "carbon")


@pytest.mark.parametrize("total", [7.0, 16.5])
def test_a_factor_beyond_one_and_a_half_suspects_the_unit(mu, study, total):
    with pytest.raises(InputError, match=r"about 10\.7\d Tg.*Check the unit"):
        scaled(mu, study, total=[total])


def test_part_of_a_state_and_carbon_on_forest_land_have_no_total(study, fit):
    table = pd.DataFrame({"state": ["RI"], "total": 2})
    with pytest.raises(InputError, match="only 2 of the 5 counties of RI"):
        read_totals(table, fit.study, "carbon")
    with pytest.raises(InputError, match="no total to scale"):
        read_totals(table, study, "forest-carbon")


def test_every_view_says_that_the_fit_was_scaled(mu, study, fit, tmp_path):
    record = scaled(mu, study, total=[12])[1] | {"unscaled": []}
    fit = replace(
        fit, study=replace(fit.study, total_note="Low."), settings=fit.settings | {"scaled": record}
    )
    fit.export("trends", tmp_path / "out.csv")
    exported = pd.read_csv(tmp_path / "out.csv")["caveats"][0]
    for text in (reports.describe(fit.summary()), exported, fit.map().get_supxlabel()):
        assert "Scaled by a factor of 1.12 to the official total of 12 Tg" in text
    assert fit.summary()["total_note"] == ""
