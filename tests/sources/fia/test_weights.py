"""What `survey_weight` corrects, and what it leaves alone."""

import numpy as np
import pandas as pd
import pytest

from countycarbon import import_fia
from countycarbon.geography.bundled import county_table


def means(plots, by="year"):
    sums = (
        plots.assign(carbon=plots.carbon * plots.survey_weight).groupby(by)[["carbon", "survey_weight"]].sum()
    )
    return sums.carbon / sums.survey_weight


@pytest.fixture
def survey():
    """Two counties of 1,000 plots on a five-year cycle, seen twice. Half are forest, half office plots."""
    visit = np.arange(4000)
    place = visit % 2000
    year, status = 2005 + visit // 400, 1 + place % 2
    return pd.DataFrame(
        {"PLOT": place, "COUNTYCD": 7 + place // 2 % 2 * 2, "INVYR": year, "MEASYEAR": year}
    ).assign(PLOT_STATUS_CD=status, SAMP_METHOD_CD=status)


def test_a_complete_survey_has_equal_weights(survey, import_visits):
    assert set(import_visits(survey).survey_weight) == {1}


@pytest.mark.parametrize(("where", "by"), [("COUNTYCD == 7", "fips"), ("INVYR == 2012", "year")])
def test_field_plots_stand_for_those_not_reached(survey, import_visits, where, by):
    missed = survey.query(f"{where} and PLOT_STATUS_CD == 1 and PLOT % 5 < 2").index
    survey.loc[missed, "PLOT_STATUS_CD"] = 3
    plots = import_visits(survey)
    assert plots.groupby(by).carbon.mean().min() < 19
    assert means(plots, by).to_numpy() == pytest.approx(25, rel=0.04)
    assert plots.survey_weight.sum() == pytest.approx(4000)
    assert set(plots.survey_weight[plots.carbon == 0]) == {1}
    assert "may run low" in import_visits(survey.drop(columns="SAMP_METHOD_CD")).attrs["report"]


def test_plots_at_sea_or_abroad_were_not_missed(survey, import_visits):
    survey.loc[:99, ["PLOT_STATUS_CD", "PLOT_NONSAMPLE_REASN_CD"]] = [3, 11]
    assert set(import_visits(survey).survey_weight) == {1}


@pytest.mark.parametrize(("status", "total"), [(4, 119.25), (5, 120)])
def test_a_plot_counts_for_its_sampled_land(tables, status, total):
    tables["COND"].loc[119, "CONDPROP_UNADJ"] = 0.25
    rest = tables["COND"][119:].assign(CONDID=2, CONDPROP_UNADJ=0.75, COND_STATUS_CD=status)
    tables["COND"] = pd.concat([tables["COND"], rest])
    weights = import_fia(tables).survey_weight
    assert weights.min() == pytest.approx(0.25, abs=0.05 if status == 5 else 0)
    assert weights.sum() == pytest.approx(total)


@pytest.mark.parametrize("owners", [True, False])
def test_extra_plots_on_some_land_do_not_raise_the_mean(survey, import_visits, owners):
    survey["INTENSITY"] = 1
    public = (survey.PLOT_STATUS_CD == 1) & (survey.PLOT % 5 < 2)
    if owners:
        survey["OWNGRPCD"] = np.where(public, 10, 40)
    extra = survey[public & (survey.INVYR > 2009)].assign(INTENSITY=2)
    more = [extra.assign(PLOT=extra.PLOT + 2000 * n) for n in (1, 2, 3)]
    plots = import_visits(pd.concat([survey, *more], ignore_index=True), all_intensities=True)
    assert plots.groupby("year").carbon.mean().max() > 33
    assert means(plots).to_numpy() == pytest.approx(25, rel=0.04)
    assert "extra plots favour" in plots.attrs["report"]


def test_extra_plots_everywhere_count_in_full(survey, import_visits):
    both = [survey.assign(INTENSITY=1), survey.assign(INTENSITY=2, PLOT=survey.PLOT + 2000)]
    assert set(import_visits(pd.concat(both, ignore_index=True), all_intensities=True).survey_weight) == {1}


@pytest.mark.parametrize("absent", [[], ["PLOT"]])
def test_late_field_work_is_balanced_and_a_real_loss_is_kept(survey, import_visits, absent):
    field = survey.SAMP_METHOD_CD == 1
    survey.loc[field & (survey.INVYR == 2011) & (survey.PLOT % 400 < 200), "MEASYEAR"] = 2012
    survey.loc[field & (survey.MEASYEAR >= 2012) & (survey.PLOT % 5 < 2), "PLOT_STATUS_CD"] = 2
    plots = import_visits(survey.drop(columns=absent))
    assert means(plots).to_numpy() == pytest.approx([25] * 7 + [15] * 3, rel=1e-4)
    assert "out of step in RI 2011, RI 2012:" in plots.attrs["report"]


@pytest.mark.parametrize("status", [1, 2])
def test_a_year_with_one_kind_of_plot_counts_for_little_and_is_named(survey, import_visits, status):
    survey.loc[
        (survey.INVYR == 2014) & (survey.PLOT % 400 < 100) & (status == survey.PLOT_STATUS_CD), "MEASYEAR"
    ] = 2015
    plots = import_visits(survey)
    assert 0 < plots.survey_weight[plots.year == 2015].sum() < 5
    assert "seen in RI 2015" in plots.attrs["report"]


def test_maines_years_are_as_even_as_its_panels(real_data, import_visits):
    calendar = pd.read_csv(real_data / "maine" / "calendar.csv")
    plots = import_visits(calendar)
    plain, weighted = plots.groupby("year").carbon.mean(), means(plots)
    panels = (calendar.PLOT_STATUS_CD != 2).groupby(calendar.INVYR).mean()
    assert plain.max() / plain.min() > 1.25
    assert weighted.max() / weighted.min() <= panels.max() / panels.min() < 1.04
    assert not plots.duplicated(["plot", "year"]).any()


def test_rhode_islands_total_is_near_the_official_one(real_data):
    plots = import_fia(real_data / "rhode-island", all_intensities=True)
    density = means(plots[plots.year.between(2013, 2018)], "fips")
    land = county_table().set_index("fips").area_ha
    assert (density * land).sum() / 1e6 == pytest.approx(12.18, rel=0.04)
