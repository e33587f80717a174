from dataclasses import replace

import numpy as np
import pytest

from countycarbon import InputError, compare


def worse_by(fit, errors, size=1.0):
    """A fit whose elpd is lower by that many paired standard errors."""
    noise = np.resize([size, -size], len(fit.study.plots))
    shift = errors * noise.std(ddof=1) / np.sqrt(len(noise))
    elpd = fit.statistics["waic_elpd"] + noise - shift
    return replace(fit, statistics=fit.statistics.assign(waic_elpd=elpd))


def test_fits_are_ranked_with_paired_standard_errors(fit, make_fit, tmp_path):
    other = worse_by(make_fit(seed=2), 500)
    other.save(tmp_path / "other.nc")
    table = compare([tmp_path / "other.nc", fit])
    assert table["name"].tolist() == ["fit 2", str(tmp_path / "other.nc")]
    best, worse = (each.statistics["waic_elpd"].to_numpy() for each in (fit, other))
    root_n = np.sqrt(len(best))
    assert table["elpd_diff"].tolist() == pytest.approx([0, worse.sum() - best.sum()])
    assert table["diff_se"].tolist() == pytest.approx([0, root_n * (worse - best).std(ddof=1)])
    assert table["waic_se"][0] == pytest.approx(2 * root_n * best.std(ddof=1))
    assert table["p"][0] == pytest.approx(fit.statistics["waic_p"].sum().item())


@pytest.mark.parametrize(
    ("errors", "words"),
    [(0.9, "Cannot be told apart"), (1.1, "Not clearly worse"), (2.1, "Predicts the plots worse")],
)
def test_the_sentence_weighs_the_difference_against_its_error(fit, errors, words):
    verdict = compare({"sub": worse_by(fit, errors), "full": fit})["verdict"][1]
    assert verdict.startswith(words)
    assert "full" in verdict
    assert "variances" not in verdict


def test_a_gap_under_four_is_no_clear_difference_however_small_its_error(fit):
    table = compare({"sub": worse_by(fit, 23, size=0.01), "full": fit})
    assert table["elpd_diff"][1] == pytest.approx(-2.2, abs=0.05)
    assert table["verdict"][1].startswith("No clear difference from full")


def test_other_responses_pools_and_likelihoods_are_refused(fit):
    others = {
        "different responses": replace(fit, settings=fit.settings | {"response": "forest-share"}),
        r"different pools \(live against soil": replace(fit, study=replace(fit.study, pool="soil")),
        "given the plot's earlier ones": replace(fit, settings=fit.settings | {"likelihood": "revisits"}),
    }
    for why, other in others.items():
        with pytest.raises(InputError, match=why):
            compare([fit, other])
        assert compare([other, other])["elpd_diff"].tolist() == [0, 0]
    assert len(compare([fit, replace(fit, settings=fit.settings | {"likelihood": "visits"})])) == 2


def test_the_sentence_warns_across_models_and_of_unconverged_fits(fit, make_fit):
    other = worse_by(make_fit(model="calibrated", converged=False), 5)
    verdict = compare({"a": fit, "b": other})["verdict"][1]
    assert "county variances" in verdict
    assert "WAIC of b is provisional" in verdict


def test_different_plots_are_refused(fit, make_fit):
    with pytest.raises(InputError, match=r"different plots \(92 against 32\)"):
        compare([fit, make_fit(years=[2010, 2011])])
    plots = fit.study.plots.copy()
    plots.loc[50, "carbon"] += 0.001
    with pytest.raises(InputError, match="different plots"):
        compare([fit, replace(fit, study=replace(fit.study, plots=plots))])


def test_one_fit_is_not_a_comparison(fit):
    with pytest.raises(InputError, match="at least two"):
        compare([fit])
