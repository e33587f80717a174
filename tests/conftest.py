"""Keeps every test off the network and out of the user's own data folder."""

from pathlib import Path

import pytest

REAL_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session", autouse=True)
def closed_network(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("COUNTYCARBON_HOME", str(tmp_path_factory.mktemp("home")))
        patch.setenv("COUNTYCARBON_MIRROR", str(tmp_path_factory.mktemp("empty-mirror")))
        yield


@pytest.fixture(scope="session")
def real_data():
    if not REAL_DATA.is_dir():
        pytest.skip("the real data (../shared/data) is not beside this checkout")
    return REAL_DATA
