import numpy as np
import pytest

from countycarbon.validation.estimates import Estimates
from countycarbon.validation.populations import Population
from countycarbon.validation.scoring import score

# A bare county, a growing one, a shrinking one, and one whose truth is unknown.
TRUTH = np.array([[0, 0], [10, 12], [50, 46], [np.nan, np.nan]])
SLOPE = np.array([0, 2, -4, 0])


@pytest.fixture
def population(make_study):
    study = make_study(
        [[[0], [0]], [[10], [12]], [[50], [46, 46]], [[], []]], [[1, 1], [10, 10], [41, 41], [5, 5]]
    )
    return Population("by hand", study, TRUTH, lambda rng: study.plots)


def off_by(error, margin=2.0, trend=SLOPE, trend_margin=1.0, converged=np.nan):
    mean = np.nan_to_num(TRUTH) + error
    return Estimates(
        np.array([mean, mean - margin, mean + margin]),
        np.array([trend, trend - trend_margin, trend + trend_margin]),
        converged,
    )


def summary(population, *replicates):
    return score(population, replicates).summary.set_index(["scope", "canopy", "estimator"])


def test_scores_and_their_monte_carlo_errors(population):
    replicates = [{"paper": off_by(1, converged=1)}, {"paper": off_by(-3, converged=0)}]
    row = summary(population, *replicates).loc["own", "all", "paper"]
    expected = {
        "replicates": 2,
        "defined": 100,
        "bias": -1,
        "bias_se": 2,
        "rmse": np.sqrt(5),
        "rmse_se": 1,
        "coverage": 50,
        "coverage_se": 50,
        "width": 4,
        "width_se": 0,
        "negative_mean": 100 * 2 / 12,
        "negative_lower": 100 * 4 / 12,
        "mean_against_data": 100 * -7 / 164,
        "converged": 50,
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)

    cell = score(population, replicates).county_years.set_index(["fips", "year"]).loc["44005", 2011]
    assert cell[["n", "truth", "bias", "rmse", "coverage", "width"]].tolist() == pytest.approx(
        [2, 46, -1, np.sqrt(5), 50, 4]
    )


def test_one_replicate_has_no_monte_carlo_error(population):
    assert summary(population, {"paper": off_by(1)}).filter(like="_se").isna().all(axis=None)


def test_each_is_scored_where_defined_and_all_where_all_are(population):
    error = np.array([[1.0, 1], [1, 1], [4, 4], [0, 0]])
    direct = off_by(2 * error)
    direct.density[:, 2, 0] = direct.density[1:, 2, 1] = np.nan
    scores = summary(population, {"direct": direct, "paper": off_by(error)}).xs("all", level="canopy")
    assert scores["estimated"].tolist() == pytest.approx([500 / 6, 100, 400 / 6, 400 / 6])
    assert scores["defined"].tolist() == pytest.approx([400 / 6, 100, 400 / 6, 400 / 6])
    assert scores["rmse"].tolist() == pytest.approx([4, np.sqrt(6), 2, 1])
    assert scores["rmse_ratio"].tolist() == pytest.approx([np.nan, 1, 2, 1], nan_ok=True)
    assert scores["rmse_against_paper"].tolist() == pytest.approx([np.nan, 0, 100, 0], nan_ok=True)


def test_trends_are_set_against_the_papers(population):
    estimates = {"paper": off_by(1, trend=SLOPE + 4), "calibrated": off_by(1, trend=SLOPE - 1)}
    assert summary(population, estimates).loc[("own", "all", "calibrated"), "trend_rmse_ratio"] == 0.25


@pytest.mark.parametrize(("miss", "bare"), [(0.09, 100), (0.11, 0)])
def test_only_a_truth_of_zero_is_covered_by_a_near_miss(population, miss, bare):
    estimates = off_by(2 + miss, trend=SLOPE + 1 + miss / 10)
    scores = summary(population, {"paper": estimates}).xs(("own", "paper"), level=("scope", "estimator"))
    expected = {"all": pytest.approx(bare / 3), "under 10%": bare, "10 to 40%": 0, "over 40%": 0}
    assert scores["coverage"].to_dict() == scores["trend_coverage"].to_dict() == expected


@pytest.mark.parametrize(
    ("trend", "significant", "false"),
    [([0, 9, -9, 9], 2, 0), ([5, 9, -9, 9], 3, 1), ([0, -9, -0.5, 9], 1, 1), ([-5, -9, 9, 9], 3, 3)],
)
def test_a_significant_trend_is_false_if_the_truth_is_flat_or_opposite(population, trend, significant, false):
    row = summary(population, {"paper": off_by(0, trend=np.array(trend))}).loc["own", "all", "paper"]
    assert row[["trend_significant", "trend_false", "trend_false_of_significant"]].tolist() == pytest.approx(
        [100 * significant / 3, 100 * false / 3, 100 * false / significant]
    )
