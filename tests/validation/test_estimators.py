from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from countycarbon import fit
from countycarbon.responses import RESPONSES
from countycarbon.validation.estimators import Settings, estimate
from countycarbon.validation.fay_herriot import fay_herriot


def test_direct_has_an_interval_only_where_plots_differ(make_study):
    density, trend, _ = estimate("direct", make_study([[[], [3]], [[0, 0], [1, 2, 6]]]), Settings())
    np.testing.assert_array_equal(density[0], [[np.nan, 3], [0, 3]])
    assert np.isnan(density[1]).tolist() == [[True, True], [True, False]]
    assert density[1:, 1, 1] == pytest.approx(stats.ttest_1samp([1, 2, 6], 0).confidence_interval())
    assert np.isnan(trend[1:]).all()


def test_direct_estimates_each_response_in_its_own_unit(make_study):
    study = make_study([[[0, 10, 50]]] * 2)
    study = replace(study, plots=study.plots.assign(forest=[0, 0.5, 1] * 2))
    means = [estimate("direct", study, Settings(), response).density[0, 0, 0] for response in RESPONSES]
    assert means == pytest.approx([20, 50, 40])


def test_the_direct_trend_over_two_years_is_welchs_interval(make_study):
    before, after = [1, 5, 6], [2, 9, 14, 30, 31]
    trend = estimate("direct", make_study([[before, after]] * 2), Settings()).trend[:, 0]
    assert trend == pytest.approx(
        [13.2, *stats.ttest_ind(after, before, equal_var=False).confidence_interval()]
    )


def test_fay_herriot_is_fitted_to_each_years_direct_estimates_and_covariates(study):
    density, trend, _ = estimate("fay-herriot", study, Settings())
    direct = study.direct().query("year == 2012")
    cover = study.covariates.query("year == 2012")[["tcc"]].to_numpy()
    mean, error = fay_herriot(direct["direct_mean"].to_numpy(), direct["direct_se"].to_numpy() ** 2, cover)
    assert np.isfinite(mean).all()
    np.testing.assert_allclose(density[:, :, 2], [mean, *stats.norm.interval(0.95, mean, np.sqrt(error))])
    np.testing.assert_allclose(trend[0], np.polyfit(study.years, density[0].T, 1)[0], atol=1e-8)


@pytest.mark.parametrize(
    ("estimator", "options"),
    [("paper", {}), ("sub-model", {"varying": []}), ("calibrated", {"model": "calibrated"})],
)
def test_models_are_scored_on_the_numbers_that_users_get(study, estimator, options):
    quick = {"chains": 2, "draws": 50, "seed": 3}
    density, trend, converged = estimate(estimator, study, Settings(**quick))
    expected = fit(study, **quick, **options)
    columns = ["mean", "lower", "upper"]
    np.testing.assert_allclose(density.reshape(3, -1).T, expected.estimates()[columns], atol=1e-4)
    np.testing.assert_allclose(trend.T, expected.trends()[columns], atol=1e-4)
    assert converged == 0
