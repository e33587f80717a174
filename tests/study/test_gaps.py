"""Tables of events, running totals, and which covariates count as interpolated."""

import re

import pandas as pd
import pytest

from countycarbon import load_study


@pytest.fixture
def fires():
    rows = [
        ("44001", 2009, 5),
        ("44001", 2013, 2),
        ("44003", 2012, 7),
        ("44007", 2014, 1),
        ("44003", 2016, 9),
    ]
    return pd.DataFrame(rows, columns=["fips", "year", "burned"])


def grid(study, name="burned"):
    return study.covariates[name].to_numpy().reshape(5, -1).tolist()


YEARLY = [[0, 2, 0], [7, 0, 0], [0, 0, 0], [0, 0, 1], [0, 0, 0]]
SUMMED = [[5, 7, 7], [7, 7, 7], [0, 0, 0], [0, 0, 1], [0, 0, 0]]


@pytest.mark.parametrize("wide", [False, True])
def test_zeros_and_a_running_total_that_counts_earlier_years(plots, fires, wide):
    if wide:
        fires = fires.pivot(index="fips", columns="year", values="burned").add_prefix("burned_").reset_index()
    assert grid(load_study(plots, fires, fill="zero")) == YEARLY
    study = load_study(plots, fires, fill="zero", running_total="Burned")
    assert grid(study) == SUMMED
    assert study.interpolated == ()
    assert any("sum from 2009" in note for note in study.notes)
    assert not any("not known" in note for note in study.notes)
    assert grid(load_study(dataset=study)) == SUMMED


@pytest.mark.parametrize("beside", ["nothing", "canopy", "study"])
@pytest.mark.parametrize("fill", [None, "linear"])
def test_the_advice_for_a_table_of_events_works(plots, covariates, fires, refusal, beside, fill):
    options = {
        "nothing": {"plots": plots, "covariates": fires},
        "canopy": {"plots": plots, "covariates": [covariates, fires]},
        "study": {"dataset": load_study(plots, covariates), "covariates": fires},
    }[beside]
    advice = re.search(r"add --fill (\w+), and --running-total (\w+)", refusal(**options, fill=fill))
    assert grid(load_study(**options, fill=advice[1], running_total=advice[2])) == SUMMED


def test_years_beyond_the_table_are_said_to_be_unknown(plots, fires):
    study = load_study(plots, fires, fill="zero", running_total="burned", years=(2007, 2018))
    assert grid(study)[1] == [0] * 5 + [7] * 4 + [16] * 3
    assert "starts in 2009, so burned is not known for 2007–2008" in " ".join(study.notes)
    assert "ends in 2016, so burned is not known for 2017–2018" in " ".join(study.notes)


def test_zero_does_not_fill_canopy_cover_or_an_earlier_study(plots, covariates, fires, refusal):
    gappy = covariates.drop(index=1)
    assert "a gap in tcc is no zero" in refusal(plots, [fires, gappy], fill="zero")
    renamed = gappy.rename(columns={"tcc": "Canopy cover"})
    assert "a gap in Canopy cover is no zero" in refusal(plots, [fires, renamed], fill="zero")
    earlier = load_study(plots, covariates, use="rain")
    assert "a gap in rain is no zero" in refusal(dataset=earlier, years=(2012, 2015), fill="zero")
    study = load_study(plots, [fires, gappy], fill="linear,zero")
    assert grid(study) == YEARLY
    for name in ("tcc", "rain"):
        assert grid(study, name)[0][1] == pytest.approx(covariates[name][[0, 2]].mean())


def test_zeros_in_a_nearly_full_table_get_a_warning(plots, covariates, fires, caplog):
    load_study(plots, [covariates.drop(index=1), fires], use="rain,burned", fill="zero")
    warned = [record.message for record in caplog.records if "as a measurement" in record.message]
    assert len(warned) == 1
    assert "1 of 15 values of rain" in warned[0]


def test_interpolating_between_scattered_years_gets_a_warning(plots, covariates):
    scattered = covariates[["fips", "year", "rain"]].iloc[[0, 4, 8, 9, 13]]
    assert "--fill zero" in " ".join(load_study(plots, scattered, fill="linear").notes)
    regular = covariates.query("year == 2013")
    assert "--fill zero" not in " ".join(load_study(plots, regular, fill="linear").notes)


def test_canopy_cover_still_says_which_counties_are_estimated(plots, covariates, fires):
    plots, covariates = plots.query("fips != '44005'"), covariates.query("fips != '44005'")
    assert len(load_study(plots, fires, fill="zero").counties) == 5
    assert len(load_study(plots, [fires, covariates], fill="zero").counties) == 4


def test_what_cannot_be_a_running_total(plots, covariates, fires, refusal):
    assert "Choose from: burned" in refusal(plots, fires, fill="zero", running_total="burnt")
    assert "not a covariate of events" in refusal(plots, covariates, running_total="tcc")
    undated = fires.groupby("fips", as_index=False)["burned"].sum()
    assert "no years" in refusal(plots, undated, fill="zero", running_total="burned")
    summed = load_study(plots, fires, fill="zero", running_total="burned")
    assert "running total already" in refusal(dataset=summed, running_total="burned")
    assert "add them up" in refusal(plots, pd.concat([fires, fires[:1]]), fill="zero")


def test_dated_events_are_not_averaged(plots, fires, refusal):
    dated = fires.assign(date=fires["year"].astype(str) + "-07-04").drop(columns="year")
    assert grid(load_study(plots, dated, fill="zero")) == YEARLY
    twice = pd.concat([dated, dated[1:2].assign(date="2013-09-20")], ignore_index=True)
    assert "the sum of events" in refusal(plots, twice, fill="zero")
    monthly = (
        plots[["fips", "year"]].drop_duplicates().merge(pd.DataFrame({"month": range(1, 13)}), how="cross")
    )
    monthly["burned"] = range(len(monthly))
    assert "add them up" in refusal(plots, monthly, running_total="burned")


def test_a_covariate_is_interpolated_if_most_of_its_years_are(plots, covariates):
    assert load_study(plots, covariates.query("year != 2013"), fill="linear").interpolated == ()
    study = load_study(plots, covariates.query("year == 2013"), fill="linear")
    assert study.interpolated == load_study(dataset=study).interpolated == ("tcc", "rain")


def test_californias_fires(california, real_data):
    path = real_data / "california" / "burned.csv"
    study = load_study(covariates=path, dataset=california, fill="zero", running_total="burned_ha")
    totals = study.covariates.groupby("year")["burned_ha"].sum()
    listed = pd.read_csv(path).groupby("year")["burned_ha"].sum().cumsum()
    assert totals[[2008, 2020, 2021]].tolist() == listed[[2008, 2020, 2020]].tolist()
    assert len(study.counties) == 58
    assert "not known for 2021" in study.notes[0]
