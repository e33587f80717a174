"""California against the posterior from the paper's authors' own program, at its stated tolerances."""

import numpy as np
import pandas as pd
import pytest

import countycarbon


@pytest.fixture(scope="module")
def fit(california):
    return countycarbon.fit(california)


def _reference(real_data, table):
    return pd.read_csv(real_data / "california" / "reference" / f"{table}.csv", dtype={"fips": str})


@pytest.mark.parametrize(("table", "keys"), [("estimates", ["fips", "year"]), ("trends", ["fips"])])
def test_densities_and_trends(fit, real_data, table, keys):
    theirs = _reference(real_data, table)
    both = theirs.merge(getattr(fit, table)(), on=keys, suffixes=("", "_ours"))
    z, ratio = (both["mean_ours"] - both["mean"]) / both["sd"], both["sd_ours"] / both["sd"]
    assert fit.converged
    assert len(both) == len(theirs)
    assert np.sqrt((z**2).mean()) <= 0.08
    assert z.abs().max() <= 0.30
    assert ratio.between(0.82, 1.22).all()
    assert abs(ratio.median() - 1) <= 0.03


def test_waic(fit):
    waic = fit.summary()["waic"]
    assert waic["elpd"] == pytest.approx(-128_767.3, abs=25)
    assert waic["p"] == pytest.approx(415.1, abs=25)


def test_parameters_within_monte_carlo_error(fit, real_data):
    theirs = _reference(real_data, "parameters")
    both = theirs.merge(fit.parameters(), on="name", suffixes=("", "_ours"))
    error = both["sd"] * np.sqrt(1 / both["ess"] + 1 / both["ess_ours"])
    assert len(both) == len(theirs)
    assert ((both["mean_ours"] - both["mean"]).abs() < 4 * error).all()


def test_the_papers_model_is_never_clipped(fit):
    assert (fit.estimates()["mean"] < 0).mean() > 0.02
