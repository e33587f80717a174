from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from countycarbon import InputError, load_study
from countycarbon.study.calendar import uneven_years
from countycarbon.validation.populations import observed_sums
from countycarbon.validation.trajectories import trajectories


@pytest.fixture(scope="module")
def grid():
    """Three counties of 50, 100 and 150 plots, seen four times from 2000 to 2019; each value is unique."""
    rng = np.random.default_rng(0)
    rows = [
        (fips, year, (plot % 7 > 0) * (30 * start + year - 2000), plot)
        for fips, size in [(44001, 50), (44003, 100), (44007, 150)]
        for plot, start in enumerate(rng.gamma(2, size=size))
        for year in range(2000 + plot % 5, 2020, 5)
    ]
    return load_study(pd.DataFrame(rows, columns=["fips", "year", "carbon", "plot"]))


@pytest.fixture(scope="module")
def maine(real_data):
    return load_study(real_data / "maine" / "plots.csv")


def histories(plots):
    return plots.groupby(["fips", "plot"])[["year", "carbon"]].apply(lambda each: each.to_numpy().tobytes())


def test_the_truth_is_the_mean_of_straight_lines_that_are_level_beyond_the_visits(caplog):
    rows = [(44001, 2010, 0, "a"), (44001, 2014, 40, "a"), (44001, 2011, 20, "b"), (44001, 2013, 0, "b")]
    rows += [(44003, 2012, 8, "a"), (44003, 2013, 4, None)]
    study = load_study(pd.DataFrame(rows, columns=["fips", "year", "carbon", "plot"]))
    expected = {
        "carbon": [[10, 15, 15, 15, 20], [6] * 5],
        "forest-share": [[50, 62.5, 50, 37.5, 50], [100] * 5],
        "forest-carbon": [[20, 24, 30, 40, 40], [6] * 5],
    }
    for response, truth in expected.items():
        population = trajectories(study, response, years=(2010, 2014))
        np.testing.assert_allclose(population.truth[:2], truth)
        assert np.isnan(population.truth[2:]).all()
    assert "only 25% of plots lie between" in caplog.text


def test_the_years_are_those_between_every_plots_visits(grid):
    assert trajectories(grid).sample(0).years == tuple(range(2004, 2016))
    with pytest.raises(InputError, match="2000–2019"):
        trajectories(grid, years=(1999, 2010))


def test_a_replicate_holds_whole_plots_and_one_drawn_twice_is_two(grid):
    sample = trajectories(grid, years=(2000, 2019)).sample(0)
    drawn, real = histories(sample.plots), histories(grid.plots)
    assert drawn.groupby("fips").size().tolist() == [50, 100, 150]
    assert set(drawn["44001"]) < set(real["44001"]) and not sample.simulated


@pytest.mark.parametrize(
    ("sample", "plots"), [("fifth", [10, 20, 30]), (0.1, [5, 10, 15]), ("missed", [75, 150, 225])]
)
def test_the_size_of_each_sample(grid, sample, plots):
    assert (
        trajectories(grid, sample=sample).sample(0).plots.groupby("fips")["plot"].nunique().tolist() == plots
    )


def test_every_second_visit_doubles_the_cycle_and_leaves_the_truth(grid):
    population = trajectories(grid, visit_step=2)
    plots = population.sample(0).plots
    assert set(plots.groupby("plot")["year"].diff().dropna()) == {10}
    assert plots["year"].nunique() == 12
    np.testing.assert_array_equal(population.truth, trajectories(grid).truth)


@pytest.mark.parametrize("response", ["carbon", "forest-share", "forest-carbon"])
def test_missed_visits_alone_keep_a_sample_from_its_truth(grid, response):
    population = trajectories(grid, response, "missed", years=(2006, 2015))
    assert population.sample(0).simulated
    sums = np.sum([observed_sums(population.sample(r), response) for r in range(60)], axis=0)
    ratio = sums[2].sum(axis=0) / np.nansum(sums[1] * population.truth, axis=0)
    assert ratio[:5].mean() == pytest.approx(1, abs=0.05)
    late = 1 if response == "forest-carbon" else 0.7 / (1 - 0.3 * 6 / 21)
    assert (ratio[-2:] / ratio[3:5]).mean() == pytest.approx(late, abs=0.06)


def test_plots_without_revisits_are_refused(grid):
    once = replace(grid, plots=grid.plots[grid.plots["year"] < 2005])
    with pytest.raises(InputError, match="no plot that was visited twice"):
        trajectories(once)


def test_maines_missed_visits_are_found_and_its_other_samples_are_left_alone(maine):
    def found(**design):
        population = trajectories(maine, **design)
        return [uneven_years(population.sample(r)) for r in range(10)]

    assert found(sample="missed").count([("ME", 2016), ("ME", 2017)]) >= 8
    for design in ({}, {"sample": "fifth"}, {"visit_step": 2}):
        assert found(**design).count([]) >= 8
