import numpy as np
import pandas as pd
import pytest

COUNTIES = ["44001", "44003", "44005", "44007", "44009"]


@pytest.fixture(scope="session")
def permanent():
    """Simulated plots, seen every five years from 2005 to 2019, whose carbon grows by `growth` a year."""

    def permanent(plots=150, growth=0.0, forest=0.6, seed=0):
        rng = np.random.default_rng(seed)
        count = plots * len(COUNTIES)
        start = rng.gamma(4, 15, count) * (rng.random(count) < forest)
        visit = np.tile(np.arange(3), count)
        year = 2005 + np.repeat(np.arange(count) % 5, 3) + 5 * visit
        carbon = start.repeat(3) * (1 + growth * (year - 2012)) * rng.lognormal(0, 0.05, len(year))
        table = {"fips": np.repeat(COUNTIES, 3 * plots), "year": year, "carbon": carbon}
        return pd.DataFrame(table | {"plot": np.arange(count).repeat(3)})

    return permanent
