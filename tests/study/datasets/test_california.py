"""The authors' data is fetched once, checked, and equal to its copy in our formats."""

import pytest
from pandas.testing import assert_frame_equal

from countycarbon import InputError, load_study


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("COUNTYCARBON_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


def test_recovers_from_a_corrupt_cache_and_then_needs_no_network(home, real_data, monkeypatch):
    cached = home / "downloads" / "california" / "data.rds"
    cached.parent.mkdir(parents=True)
    cached.write_bytes(b"cut off")
    with monkeypatch.context() as online:
        online.setenv("COUNTYCARBON_MIRROR", str(real_data))
        load_study(dataset="california")
    study, folder = load_study(dataset="california"), real_data / "california"
    copy = load_study(folder / "plots.csv", folder / "covariates.csv", adjacency=folder / "adjacency.csv")
    assert (len(study.plots), len(study.adjacency), study.simulated) == (24_384, 138, False)
    for name in ("counties", "plots", "covariates", "adjacency"):
        assert_frame_equal(getattr(study, name), getattr(copy, name))
    simpson = study.direct().query("fips == '06075'")["direct_status"].value_counts()
    assert simpson.to_dict() == {"identical plots": 11, "one plot": 3}


def test_a_home_that_cannot_be_written(home, real_data, monkeypatch):
    home.touch()
    monkeypatch.setenv("COUNTYCARBON_MIRROR", str(real_data))
    assert len(load_study(dataset="california").counties) == 58


def test_no_network(home):
    with pytest.raises(InputError, match="conus-simulated"):
        load_study(dataset="california")


def test_another_file_is_refused(home, tmp_path, monkeypatch):
    (tmp_path / "california").mkdir()
    (tmp_path / "california" / "data.rds").write_bytes(b"something else")
    monkeypatch.setenv("COUNTYCARBON_MIRROR", str(tmp_path))
    with pytest.raises(InputError, match="SHA-256"):
        load_study(dataset="california")
    assert not list(home.rglob("data.rds"))


def test_the_note_on_totals_stays_with_the_plots(home, real_data, monkeypatch):
    monkeypatch.setenv("COUNTYCARBON_MIRROR", str(real_data))
    study = load_study(dataset="california")
    assert "14% less" in study.total_note
    assert load_study(dataset=study, years=(2010, 2012), use=[]).total_note == study.total_note
