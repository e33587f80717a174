from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from countycarbon import load_study
from countycarbon.validation.populations import observed_sums, plot_cells, population_of, resampled


def test_a_replicate_keeps_the_design_and_is_labelled(study):
    sample = resampled(study).sample(0)
    pd.testing.assert_frame_equal(sample.plots[["fips", "year"]], study.plots[["fips", "year"]])
    assert sample.simulated and not study.simulated


def test_replicates_depend_on_their_number_and_seed_alone(study):
    population = resampled(study)
    first = population.sample(3, seed=1).plots
    assert first.equals(resampled(study).sample(3, seed=1).plots)
    assert not first.equals(population.sample(4, seed=1).plots)
    assert not first.equals(population.sample(3, seed=2).plots)


def test_plots_are_the_countys_own_from_any_year_times_the_factor(make_study):
    population = resampled(make_study([[[10] * 20, [30] * 20], [[100] * 20, [0] * 20]]))
    factor = population.truth / [[20], [50]]
    sample = population.sample(0)
    county, year = plot_cells(sample)
    unscaled = (sample.plots["carbon"] / factor[county, year]).round(9)
    assert unscaled.groupby([county, year]).agg(set).tolist() == [{10, 30}, {10, 30}, {0, 100}, {0, 100}]


def test_the_factor_is_relative_cover_times_a_walk_with_losses_in_a_twentieth_of_counties(make_study):
    cover = np.random.default_rng(0).uniform(20, 60, (400, 8))
    truth = resampled(make_study([[[7]] * 8] * 400, cover)).truth
    unseen = np.log(truth / 7 / (cover / cover.mean(axis=1, keepdims=True)))
    steps = np.diff(unseen, axis=1, prepend=0)
    losses = steps < -0.12
    assert losses.any(axis=1).sum() == losses.sum() == 20
    assert not losses[:, 0].any()
    assert np.exp(steps[losses].mean()) == pytest.approx(0.8, abs=0.01)
    assert steps[~losses].std() == pytest.approx(0.015, rel=0.05)


def test_bare_counties_have_a_truth_and_unsampled_ones_have_none(make_study):
    carbon = [[[4], [8]], [[0], [0, 0]], [[], []], [[5], [5]]]
    truth = resampled(make_study(carbon, [[0, 0], [3, 4], [9, 9], [0, 8]])).truth
    assert truth[0] == pytest.approx([6, 6], rel=0.1)
    assert truth[1].tolist() == [0, 0]
    assert np.isnan(truth[2]).all()
    assert truth[3] == pytest.approx([0, 10], rel=0.1)


def test_one_year_is_enough(make_study):
    assert resampled(make_study([[[2, 4]]] * 30)).truth == pytest.approx(np.full((30, 1), 3), rel=0.1)


def test_redrawn_visits_belong_to_no_plot_and_have_no_weight(study):
    detailed = replace(study, plots=study.plots.assign(plot="7", survey_weight=2.0, forest=1.0))
    assert resampled(detailed).sample(0).plots.equals(resampled(study).sample(0).plots)


def test_the_truths_of_the_forest_responses(make_study):
    study = make_study([[[0, 10, 50]], [[0, 0]], [[30, 60]]])
    partly = replace(study, plots=study.plots.assign(forest=[0.25, 0.25, 1, 0, 0, 1, 1]))
    factor = resampled(study).truth[[0, 2], 0] / [20, 45]
    for each, share, carbon in [(study, 200 / 3, 30), (partly, 50, 40)]:
        assert resampled(each, response="forest-share").truth[:, 0] == pytest.approx([share, 0, 100])
        truth = resampled(each, response="forest-carbon").truth[:, 0]
        assert truth == pytest.approx([carbon * factor[0], np.nan, 45 * factor[1]], nan_ok=True)


@pytest.mark.parametrize("response", ["carbon", "forest-share", "forest-carbon"])
@pytest.mark.parametrize("kind", ["resampled", "conus-simulated", "conus-permanent"])
def test_the_truth_is_what_plots_average_to(study, kind, response):
    if kind != "resampled":
        study = replace(load_study(dataset="conus-simulated", states=["NH"], years=(2012, 2016)), name=kind)
    population = population_of(study, 0, response)
    assert population.name.endswith("made-up" if kind == "resampled" else kind)
    _, size, amount = np.stack([observed_sums(population.sample(r), response) for r in range(120)], axis=1)
    errors = (amount - size * np.nan_to_num(population.truth)).sum(axis=2)
    assert (np.abs(errors.mean(axis=0)) <= 5.5 * errors.std(axis=0) / np.sqrt(len(errors)) + 1e-9).all()
