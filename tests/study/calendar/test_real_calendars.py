"""Lopsided years in real plots. Where plots are dropped at random, most of several tries must pass."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from countycarbon import load_study
from countycarbon.study.calendar import uneven_years, visit_weights


def yearly_means(study):
    weights, plots = pd.Series(visit_weights(study)), study.plots
    return (weights * plots["carbon"]).groupby(plots["year"]).sum() / weights.groupby(plots["year"]).sum()


def left_alone(study):
    return uneven_years(study) == [] and (visit_weights(study) == 1).all()


@pytest.fixture(scope="module")
def oregon(real_data):
    return load_study(real_data / "oregon" / "plots.csv")


@pytest.fixture(scope="module")
def maine(real_data):
    """Maine's real calendar, with 50 on every forest plot."""
    table = pd.read_csv(real_data / "maine" / "calendar.csv").query("PLOT_STATUS_CD < 3")
    carbon = 50 * (table["PLOT_STATUS_CD"] == 1)
    return pd.DataFrame(
        {
            "fips": 23000 + table["COUNTYCD"],
            "year": table["MEASYEAR"],
            "carbon": carbon,
            "plot": table["PLOT"],
        }
    ).assign(panel=table["INVYR"])


@pytest.mark.parametrize("columns", [[], ["plot"]])
@pytest.mark.parametrize("last", [2008, 2015])
def test_maines_calendar_no_longer_moves_its_carbon(maine, columns, last):
    study = load_study(maine[["fips", "year", "carbon", *columns]], years=(1999, last))
    plain, means = study.plots.groupby("year")["carbon"].mean(), yearly_means(study)
    assert plain.max() / plain.min() > 1.25
    # By panel, which is a fair sample, the years differ by 3.8%.
    assert means.max() / means.min() < 1.035
    assert means.mean() == pytest.approx(maine["carbon"].mean(), rel=0.01)


def test_maines_panels_are_even(maine):
    assert left_alone(load_study(maine[["fips", "carbon"]].assign(year=maine["panel"])))


@pytest.mark.parametrize("name", ["oregon/plots.csv", "maine/plots.csv", "conus/forest-plots.csv"])
def test_complete_and_forest_only_tables_are_left_alone(real_data, name):
    assert left_alone(load_study(real_data / name))


def test_californias_last_two_years_lack_forest_plots_in_some_counties_more(california):
    assert uneven_years(california) == [("CA", 2020), ("CA", 2021)]
    plots = california.plots.assign(weight=visit_weights(california))
    assert (plots.query("year < 2020")["weight"] == 1).all()
    forest = plots.query("year == 2021 and carbon > 0").groupby("fips")["weight"].first()
    assert forest["06093"] > 1.1 * forest["06035"] > 1.1


@pytest.mark.parametrize(
    ("rows", "share", "years"),
    [("year >= 2018 and carbon > 0", 0.3, [2018, 2019]), ("year == 2019 and carbon == 0", 0.85, [2019])],
)
def test_plots_dropped_from_oregon_are_made_up_for(oregon, rows, share, years):
    dropped = (oregon.plots.query(rows).sample(frac=share, random_state=seed).index for seed in range(30))
    studies = [replace(oregon, plots=oregon.plots.drop(each).reset_index(drop=True)) for each in dropped]
    assert sum(uneven_years(study) == [("OR", year) for year in years] for study in studies) >= 28
    mean = np.mean([yearly_means(study)[2019] for study in studies])
    assert mean == pytest.approx(yearly_means(oregon)[2019], rel=0.04)


def test_a_fire_in_oregon_is_left_alone(oregon):
    for seed in range(10):
        plots = oregon.plots.copy()
        plots.loc[
            plots.query("year >= 2018 and carbon > 0").sample(frac=0.3, random_state=seed).index, "carbon"
        ] = 0
        assert left_alone(replace(oregon, plots=plots))
