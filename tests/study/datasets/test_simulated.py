"""The simulated inventory has the paper's size and an inventory's habits."""

import subprocess
import sys

import numpy as np
import pytest

from countycarbon import load_study
from countycarbon.study.datasets.simulated import population


@pytest.fixture(scope="module")
def study():
    return load_study(dataset="conus-simulated")


def test_like_the_papers_data(study):
    direct, carbon = study.direct(), study.plots["carbon"]
    assert study.simulated and study.covariate_names == ("tcc",)
    assert (len(study.counties), study.years[0], study.years[-1]) == (3108, 2008, 2021)
    assert len(carbon) == pytest.approx(593_000, rel=0.01)
    assert direct["n"].min() == 0 and direct["n"].max() == pytest.approx(294, rel=0.05)
    assert direct["direct_status"].isin(["one plot", "identical plots"]).mean() == pytest.approx(
        0.2, abs=0.02
    )
    assert (carbon == 0).mean() > 0.5 and carbon.skew() > 2
    per_year = direct.groupby("year")["n"].sum()
    assert per_year[2021] < per_year[2020] < 0.7 * per_year[2019]


def test_the_same_on_every_machine(study):
    assert study.fingerprint() == "04ee8471acae5ca7888842f09c4651c39342121ca3e7a3a1ac6d958a389a425b"


def test_forests_grow_and_burn(study):
    nation = population()
    by_state = study.counties.assign(truth=nation.truth[:, 0]).groupby("state")["truth"].mean()
    assert by_state[["ME", "WV", "OR"]].min() > 5 * by_state[["ND", "NE", "NV"]].max()
    assert nation.truth[:, -1].mean() > 1.05 * nation.truth[:, 0].mean()
    fires = np.diff(np.log(nation.truth)) < -0.08
    assert fires.sum() == 40 and (np.diff(np.log(nation.tcc))[fires] < -0.07).all()


def test_the_truth_is_the_expectation_of_a_plot():
    nation = population()
    plots = nation.sample(np.random.default_rng(5), intensity=2)
    errors = plots["carbon"] - np.repeat(nation.truth.ravel(), 2 * nation.n.ravel())
    assert abs(errors.mean()) < 3 * errors.sem()


def test_no_geometry_is_imported():
    code = (
        "import sys, countycarbon; countycarbon.load_study(dataset='conus-simulated');"
        "sys.exit(len({'geopandas', 'shapely', 'scipy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
