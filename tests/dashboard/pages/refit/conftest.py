"""A small simulated study, and tables for it."""

import numpy as np
import pytest

import countycarbon


@pytest.fixture(scope="session")
def study():
    return countycarbon.load_study(dataset="conus-simulated", states=["RI", "CT"], years=(2010, 2015))


@pytest.fixture
def rain(study, tmp_path):
    """A covariate table as a spreadsheet in Europe saves it, with codes that have lost their zero."""
    table = study.covariates[["fips", "year"]].astype(int).rename(columns={"fips": "GEOID"})
    table["rain"] = np.random.default_rng(0).uniform(900, 1400, len(table)).round(1)
    table.to_csv(path := tmp_path / "rain.csv", sep=";", decimal=",", index=False, encoding="utf-16")
    return path
