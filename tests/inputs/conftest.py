"""Small invented tables for Rhode Island, and ways to save and to refuse them."""

import numpy as np
import pandas as pd
import pytest

from countycarbon import InputError, load_study

FIPS = ["44001", "44003", "44005", "44007", "44009"]
YEARS = [2012, 2013, 2014]


@pytest.fixture
def plots():
    rng = np.random.default_rng(0)
    rows = [(fips, year) for fips in FIPS for year in YEARS for _ in range(2)]
    carbon = (rng.gamma(2, 30, len(rows)) * (rng.random(len(rows)) < 0.7)).round(2)
    return pd.DataFrame(rows, columns=["fips", "year"]).assign(carbon=carbon)


@pytest.fixture
def covariates():
    rng = np.random.default_rng(1)
    rows = [(fips, year) for fips in FIPS for year in YEARS]
    return pd.DataFrame(rows, columns=["fips", "year"]).assign(
        tcc=rng.uniform(20, 70, len(rows)).round(2), rain=rng.uniform(900, 1300, len(rows)).round(1)
    )


@pytest.fixture
def save(tmp_path):
    def save(content, name="table.csv"):
        path = tmp_path / name
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False, lineterminator="\n")
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def refusal():
    def refusal(*args, **options):
        with pytest.raises(InputError) as caught:
            load_study(*args, **options)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return refusal
