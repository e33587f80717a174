"""Lopsided years on made-up grids. A rule holds for most of several grids, so that no seed matters."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from countycarbon import Study
from countycarbon.study.calendar import uneven_years, visit_weights

YEARS = tuple(range(2005, 2020))


def grid(rng, plots=5000, forest=0.4, cycle=5):
    """Ten counties' visits. `luck` is a uniform number for each plot."""
    number = np.arange(plots)
    county = number % 10
    carbon = 50.0 * (rng.random(plots) < forest * (0.6 + 0.09 * county))
    table = pd.DataFrame({"fips": county.astype(str), "carbon": carbon, "plot": number.astype(str)})
    table = table.assign(luck=rng.random(plots), year=YEARS[0] + number // 10 % cycle)
    return pd.concat(
        [table.assign(year=table["year"] + step) for step in range(0, 20, cycle)], ignore_index=True
    )


def as_study(visits, *columns, state="XX"):
    plots = visits.loc[visits["year"].isin(YEARS), ["fips", "year", "carbon", *columns]]
    counties = pd.DataFrame({"fips": list("0123456789"), "state": state})
    return Study(
        name="made-up",
        counties=counties,
        years=YEARS,
        plots=plots.sort_values(list(plots), ignore_index=True),
        covariates=pd.DataFrame(),
        adjacency=pd.DataFrame(),
    )


def without(visits, rows):
    return visits[~visits.eval(rows)]


def burnt(visits, rows):
    return visits.assign(carbon=visits["carbon"].mask(visits.eval(rows), 0))


def finds(years, change, *columns, **design):
    """Whether exactly these years are found on five grids before they fail to be on five."""
    rng, right = np.random.default_rng(0), []
    while max(right.count(True), right.count(False)) < 5:
        right.append(
            [year for _, year in uneven_years(as_study(change(grid(rng, **design)), *columns))] == years
        )
    return right[-1]


def forest_share(study, rows):
    plots = study.plots.assign(weight=visit_weights(study)).query(rows)
    return np.average(plots["carbon"] > 0, weights=plots["weight"])


@pytest.fixture
def visits():
    return grid(np.random.default_rng(0), 20_000)


@pytest.mark.parametrize("ids", [(), ("plot",)], ids=["no ids", "ids"])
class TestWithAndWithoutIds:
    @pytest.mark.parametrize("design", [{}, {"plots": 150}, {"forest": 0.02}, {"cycle": 10}], ids=str)
    def test_a_kept_calendar_is_even(self, ids, design):
        assert finds([], lambda v: v, *ids, **design)

    @pytest.mark.parametrize("rows", ["carbon > 0", "carbon == 0"])
    def test_missed_visits(self, ids, rows):
        assert finds([2018, 2019], lambda v: without(v, f"year >= 2018 and {rows} and luck < 0.4"), *ids)

    def test_bunched_visits(self, ids):
        def late(v):
            return v.assign(year=v["year"].mask(v.eval("year == 2011 and carbon == 0 and luck < 0.8"), 2012))

        assert finds([2011, 2012], late, *ids)

    @pytest.mark.parametrize("since", [2007, 2012, 2018])
    def test_a_fire(self, ids, since):
        assert finds([], lambda v: burnt(v, f"year >= {since} and luck < 0.4"), *ids)

    @pytest.mark.parametrize("forest", [0.02, 0.4])
    def test_a_longer_cycle(self, ids, forest):
        def stretched(v):
            turn = (v["year"] - 2015 + v["luck"]) * 1.4
            return v.assign(year=v["year"].mask(turn >= 0, 2015 + turn.astype(int)))

        assert finds([], stretched, *ids, forest=forest)

    def test_a_step_that_lasts(self, ids):
        assert finds([], lambda v: without(v, "year >= 2013 and carbon == 0 and luck < 0.5"), *ids)

    def test_a_last_year_that_is_partly_in(self, ids):
        assert finds([], lambda v: without(v, "year == 2019 and luck < 0.8"), *ids)

    def test_a_year_without_its_most_forested_counties(self, ids):
        assert finds([], lambda v: without(v, "year == 2019 and fips > '4'"), *ids)

    def test_field_visits_that_stray_by_a_year(self, ids):
        def strayed(v):
            step = np.random.default_rng(len(v.query("carbon > 0"))).choice([-1, 0, 0, 0, 0, 0, 0, 1], len(v))
            return v.assign(year=(v["year"] + step * (v["carbon"] > 0)).clip(YEARS[0]))

        assert finds([], strayed, *ids, forest=0.1)


def test_false_alarms_are_rare():
    rng = np.random.default_rng(0)
    visits = grid(rng, 1000)
    chance = visits.groupby("fips")["carbon"].transform("mean") / 50
    studies = (as_study(visits.assign(carbon=1.0 * (rng.random(len(visits)) < chance))) for _ in range(150))
    assert sum(bool(uneven_years(study)) for study in studies) <= 6


def test_ids_show_missed_visits_that_counts_cannot():
    def missed(v):
        return without(v, "year == 2019 and carbon > 0 and luck < 0.25")

    assert finds([2019], missed, "plot", plots=2500) and finds([], missed, plots=2500)


def test_ids_tell_a_fire_from_missed_visits_in_a_year_that_is_partly_in():
    def change(v):
        return burnt(without(v, "year == 2019 and luck > 0.6"), "year == 2019 and luck < 0.3")

    assert finds([], change, "plot") and finds([2019], change)


def test_with_ids_a_fire_in_a_lopsided_year_survives_the_correction(visits):
    fire = burnt(visits, "year == 2019 and luck > 0.7")
    seen = fire[~(visits.eval("year == 2019 and carbon > 0") & (visits.index // 50 % 2 == 0))]
    expected = forest_share(as_study(fire, "plot"), "year == 2019")
    assert forest_share(as_study(seen, "plot"), "year == 2019") == pytest.approx(expected, abs=0.03)


def test_a_county_that_missed_more_gets_more_weight(visits):
    study = as_study(without(visits, "year == 2019 and carbon > 0 and luck < 0.2 + 0.4 * (fips > '5')"))
    for counties in ("fips > '5'", "fips <= '5'"):
        usual = forest_share(study, f"year < 2019 and {counties}")
        assert forest_share(study, f"year == 2019 and {counties}") == pytest.approx(usual, abs=0.05)


@pytest.mark.parametrize("kept", [0.3, 0])
def test_a_corrected_year_counts_for_no_more_than_it_is_worth(visits, kept):
    study = as_study(without(visits, f"year == 2019 and carbon == 0 and luck >= {kept}"))
    weights, last = visit_weights(study), study.plots["year"] == 2019
    assert (weights[~last] == 1).all() and (weights > 0).all()
    worth = weights[last].sum() ** 2 / (weights[last] ** 2).sum() if kept else 0
    assert weights[last].sum() == pytest.approx(worth, rel=0.1, abs=5)


@pytest.mark.parametrize("ids", [(), ("plot",)], ids=["no ids", "ids"])
@pytest.mark.parametrize("weight", [1, 1.2, 2.5])
def test_survey_weights_are_completed_and_never_doubled(visits, ids, weight):
    seen = without(visits, "year == 2019 and carbon > 0 and luck < 0.6")
    given = np.where(seen["carbon"] > 0, 1.1 * np.where(seen["year"] == 2019, weight, 1), 1)
    study = as_study(seen.assign(survey_weight=given), *ids, "survey_weight")
    assert uneven_years(study) == [("XX", 2019)]
    assert forest_share(study, "year == 2019") == pytest.approx(forest_share(study, "year < 2019"), abs=0.035)
    assert (visit_weights(study) == study.plots["survey_weight"]).all() == (weight == 2.5)


def test_a_year_that_only_survey_weights_reveal_is_listed():
    visits = grid(np.random.default_rng(0), 500)
    given = np.where(visits.eval("year == 2019 and carbon > 0"), 1.6, 1)
    study = as_study(visits.assign(survey_weight=given), "survey_weight")
    assert ("XX", 2019) in uneven_years(study)


def test_forest_without_carbon_is_still_a_field_visit(visits):
    bare = burnt(visits.assign(forest=visits["carbon"] / 50), "year == 2019 and luck < 0.9")
    study = as_study(without(bare, "year == 2019 and luck > 0.5"), "forest")
    assert ("XX", 2019) not in uneven_years(study)


def test_each_state_is_judged_alone_and_areas_need_none(visits):
    seen = without(visits, "year == 2019 and carbon > 0 and luck < 0.6 and fips < '5'")
    study = as_study(seen, state=[""] * 5 + ["XX"] * 5)
    assert ("", 2019) in uneven_years(study) and ("XX", 2019) not in uneven_years(study)


@pytest.mark.parametrize(
    "rows", ["year == 2010", "carbon == 0", "carbon > 0", "plot == '3'", "plot < '11'", "year < 0"]
)
def test_tables_that_cannot_tell_get_no_weights(visits, rows):
    study = as_study(visits.query(rows), "plot")
    study = replace(study, plots=study.plots.assign(plot=study.plots["plot"].mask(study.plots.index == 1)))
    assert uneven_years(study) == [] and (visit_weights(study) == 1).all()
