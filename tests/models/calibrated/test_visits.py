import numpy as np
import pandas as pd
import pytest

import countycarbon
from countycarbon.models.arrays import observed
from countycarbon.models.calibrated.visits import FIRST, link, persistence


def linked(plots):
    study = countycarbon.load_study(plots)
    return link(study, observed(study, "carbon"), np.zeros(len(study.counties), int), 1.0)


def test_a_visit_is_joined_to_the_last_one_of_its_own_plot():
    rows = [
        ("44003", 2005, 10, "a"),
        ("44003", 2010, 11, "a"),
        ("44003", 2017, 12, "a"),
        ("44007", 2010, 20, "a"),
        ("44003", 2005, 30, None),
        ("44003", 2010, 31, None),
    ]
    visits = linked(pd.DataFrame(rows, columns=["fips", "year", "carbon", "plot"]))
    found = dict(zip(visits.value, zip(visits.gap, visits.earlier, strict=True), strict=True))
    assert found == {10: (0, 0), 11: (5, 10), 12: (7, 11), 20: (0, 0), 30: (0, 0), 31: (0, 0)}


def test_complete_visits_all_count_once(permanent):
    np.testing.assert_allclose(linked(permanent()).weight, 1, rtol=1e-6)


def test_a_plot_missed_once_and_seen_later_is_not_counted_twice(permanent):
    whole = permanent(plots=2000)
    missed = (whole["carbon"] > 0) & (np.random.default_rng(0).random(len(whole)) < 0.3)
    visits = linked(whole.assign(survey_weight=np.where(whole["carbon"] > 0, 1 / 0.7, 1))[~missed])
    first = visits.kind == FIRST
    # Nearly every forest plot is seen at some time, so its visit's own weight would give 0.67.
    share = np.average(visits.value[first] > 0, weights=visits.weight[first])
    assert share == pytest.approx((whole["carbon"] > 0).mean(), abs=0.02)


def test_uneven_weights_add_up_to_fewer_plots(permanent):
    plots = permanent(plots=600).drop(columns="plot")
    weight = np.where(np.arange(len(plots)) % 2, 3.0, 1.0)
    kish = weight.sum() ** 2 / (weight**2).sum()
    assert 0.9 * kish < linked(plots.assign(survey_weight=weight)).weight.sum() < 1.01 * kish


@pytest.mark.parametrize("phi", [0.8, 0.98])
def test_persistence_is_found_across_gaps(phi):
    rng = np.random.default_rng(0)
    gap, then = rng.choice([4, 5, 10], 8000), rng.normal(size=8000)
    now = phi**gap * then + np.sqrt(1 - phi ** (2 * gap)) * rng.normal(size=8000)
    year, plot = np.append(np.full(8000, 2005), 2005 + gap), np.tile(np.arange(8000), 2)
    table = pd.DataFrame(
        {"fips": "44003", "year": year, "carbon": 80 + 10 * np.append(then, now), "plot": plot}
    )
    assert persistence(linked(table), np.full(5, 100.0)) == pytest.approx(phi, abs=0.2 * (1 - phi))
