import pytest

import countycarbon


@pytest.fixture(scope="session")
def small():
    """Simulated Connecticut and Rhode Island: 13 counties."""
    return countycarbon.load_study(dataset="conus-simulated", states=["CT", "RI"])


@pytest.fixture(scope="session")
def california(real_data):
    folder = real_data / "california"
    return countycarbon.load_study(
        folder / "plots.csv", folder / "covariates.csv", adjacency=folder / "adjacency.csv"
    )
