"""The plain change of revisited plots, and lopsided years, beside a trend."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from countycarbon.results import labels, revisits

EVIDENCE = ["revisit_mean", "revisit_lower", "revisit_upper", "revisit_plots", "uneven_years"]
VISITS = {
    ("09001", "1"): {2010: 10, 2012: 99, 2014: 18},
    ("09001", "2"): {2011: 20, 2013: 22},
    ("09001", "3"): {2010: 30, 2013: 39},
    ("09001", "4"): {2012: 500},
    ("09001", None): {2010: 1, 2014: 300},
    ("09003", "1"): {2010: 50, 2014: 10},
    ("44001", "1"): {2010: 0, 2014: 0},
    ("44001", "2"): {2010: 0, 2014: 0},
}


@pytest.fixture
def linked(with_plots):
    rows = [(fips, *visit, plot) for (fips, plot), own in VISITS.items() for visit in own.items()]
    return with_plots(["plot"], rows)


def test_each_plot_counts_once_from_its_first_visit_to_its_last(linked):
    table = linked.trends()
    assert list(table)[-5:] == EVIDENCE
    assert table["revisit_plots"].tolist() == [3, 1, 0, 2, 0]
    np.testing.assert_allclose(table["revisit_mean"], [2, -10, np.nan, 0, np.nan])
    assert table["revisit_lower"].notna().tolist() == [True, False, False, False, False]
    lost = -np.mean([18 / 4, 22 / 2, 39 / 3])
    assert table["revisit_lower"][0] == pytest.approx(
        stats.ttest_1samp([2, 1, 3, lost], 0).confidence_interval()[0]
    )
    assert table["revisit_upper"][0] == pytest.approx(
        stats.ttest_1samp([2, 1, 3], 0).confidence_interval()[1]
    )
    assert linked.summary()["linked_plots"] == 6


def test_only_visits_within_the_years_count_and_units_apply(linked):
    row = linked.trends((2010, 2012), units="tons/acre").iloc[0]
    assert (row["revisit_plots"], row["revisit_mean"]) == (1, pytest.approx(44.5 * 0.44609, rel=1e-5))


def test_a_region_weighs_its_counties_by_area(linked):
    table = linked.region_trends().set_index("region")
    assert table["revisit_plots"].tolist() == [4, 2, 6]
    assert table["revisit_mean"]["All"] == pytest.approx(np.average([2, -10, 0], weights=[160, 190, 6]))


def test_without_ids_there_is_no_figure(fit):
    for table in (fit.trends(), fit.region_trends()):
        assert table[EVIDENCE[:3]].isna().all(axis=None)
        assert not table["revisit_plots"].any()
    assert fit.summary()["linked_plots"] == 0


@pytest.mark.parametrize("plots", [10, 30])
def test_the_interval_covers_where_a_few_plots_are_cut(plots):
    rng, size = np.random.default_rng(), 4000 * plots
    at_stake = rng.gamma(4, 2.5, size)
    change = np.where(rng.random(size) < 0.06, -0.8 * at_stake, rng.normal(0.8, 0.6, size))
    truth = 0.94 * 0.8 - 0.06 * 8
    columns = {"region": np.arange(size) // plots, "weight": 1.0, "change": change, "at_stake": at_stake}
    table = revisits._average(pd.DataFrame(columns), either_way=False)
    assert ((table["revisit_lower"] < truth) & (truth < table["revisit_upper"])).mean() > 0.93
    plain = stats.ttest_1samp(change.reshape(-1, plots), truth, axis=1).pvalue > 0.05
    assert plain.mean() < 0.9


def test_lopsided_years_are_named_for_their_own_state_and_span(make_fit, monkeypatch):
    monkeypatch.setattr(labels, "uneven_years", lambda _: [("CT", 2014), ("RI", 2010), ("RI", 2014)])
    fit = make_fit()
    assert fit.trends()["uneven_years"].tolist() == ["2014"] * 3 + ["2010, 2014"] * 2
    assert fit.region_trends(years=(2010, 2013))["uneven_years"].tolist() == ["", "2010", "2010"]
    assert fit.summary()["uneven_years"][0] == {"state": "CT", "year": 2014}
