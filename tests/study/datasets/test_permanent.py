"""The nation with permanent plots has the size of the other, and the habits of real revisits."""

import numpy as np
import pandas as pd
import pytest

from countycarbon import load_study
from countycarbon.study.calendar import uneven_years
from countycarbon.study.datasets.permanent import permanent_study
from countycarbon.study.datasets.simulated import population


@pytest.fixture(scope="module")
def study():
    return permanent_study()


@pytest.fixture(scope="module")
def pairs(study):
    visits = study.plots.merge(study.counties[["fips", "state"]])
    before = visits.groupby(["fips", "plot"])[["year", "carbon"]].shift()
    return visits.assign(gap=visits["year"] - before["year"], before=before["carbon"]).dropna()


def test_it_is_a_labelled_study_of_the_nations_size(study):
    assert study.simulated and study.name == "conus-permanent"
    assert len(study.plots) == pytest.approx(593_000, rel=0.01)
    pd.testing.assert_frame_equal(load_study(dataset=study).plots, study.plots)
    assert len(uneven_years(study)) <= 2


def test_each_state_keeps_one_cycle(pairs):
    gaps = pairs.groupby("state")["gap"].agg(set)
    assert gaps[["ME", "AL", "OR"]].tolist() == [{5}, {7}, {10}] and (gaps.map(len) == 1).all()


def test_most_plots_grow_a_little_and_a_few_are_cut(pairs):
    maine = pairs.query("state == 'ME'")
    assert 0.85 < maine["carbon"].corr(maine["before"]) < 0.95
    forest = maine.query("before > 0")
    assert (forest["carbon"] > forest["before"]).mean() > 0.7
    assert 0.03 < (forest["carbon"] < forest["before"] / 2).mean() < 0.09
    assert (forest["carbon"] - forest["before"]).skew() < -2
    assert (pairs.query("before == 0")["carbon"] == 0).mean() > 0.99


def test_the_truth_is_the_expectation_of_a_plot(study):
    nation, plots = population(), study.plots
    truth = nation.truth[nation.fips.get_indexer(plots["fips"]), plots["year"] - study.years[0]]
    errors = (plots["carbon"] - truth).groupby(plots["year"])
    assert (np.abs(errors.mean()) < 5 * errors.sem()).all()
