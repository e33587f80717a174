import numpy as np
import pandas as pd
import pytest

from countycarbon import Study


@pytest.fixture(scope="session")
def make_study():
    """Builds a study of counties in a row, from each one's plots by year and its canopy cover by year."""

    def build(carbon, cover=None):
        fips = [f"{44001 + 2 * j}" for j in range(len(carbon))]
        years = tuple(range(2010, 2010 + len(carbon[0])))
        rows = [
            (code, year, float(value))
            for code, county in zip(fips, carbon, strict=True)
            for year, values in zip(years, county, strict=True)
            for value in sorted(values)
        ]
        covariates = pd.MultiIndex.from_product([fips, years], names=["fips", "year"]).to_frame(index=False)
        if cover is not None:
            covariates["tcc"] = np.ravel(cover).astype(float)
        return Study(
            name="made-up",
            counties=pd.DataFrame({"fips": fips, "county": fips, "state": "RI", "area_ha": 1e5}),
            years=years,
            plots=pd.DataFrame(rows, columns=["fips", "year", "carbon"]),
            covariates=covariates,
            adjacency=pd.DataFrame({"fips": fips[:-1], "neighbor": fips[1:]}),
        )

    return build


@pytest.fixture(scope="session")
def study(make_study):
    """Twelve counties from desert to forest over five years, with many zeros and some gaps."""
    rng = np.random.default_rng(0)
    cover = np.linspace(2, 70, 12)[:, None] * rng.uniform(0.95, 1.05, (12, 5))

    def plots(tcc):
        n = rng.integers(0, 14)
        return rng.gamma(2, 40, n) * (rng.random(n) < tcc / 80)

    return make_study([[plots(tcc) for tcc in county] for county in cover], cover)
