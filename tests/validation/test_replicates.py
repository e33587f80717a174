import numpy as np
import pytest

from countycarbon import InputError
from countycarbon.validation.estimates import Estimates
from countycarbon.validation.replicates import ReplicateFolder

IDENTITY = {"inputs": "abc", "seed": 0, "draws": None, "varying": ("tcc",)}
VERSIONS = {"paper": "1", "direct": "1"}
ESTIMATES = Estimates(np.arange(12.0).reshape(3, 2, 2), np.full((3, 2), np.nan), 1.0)


@pytest.fixture
def saved(tmp_path):
    saved = ReplicateFolder(tmp_path / "out", IDENTITY, VERSIONS)
    saved.save("paper", 0, ESTIMATES)
    return saved


def test_a_replicate_comes_back_as_saved(saved):
    again = ReplicateFolder(saved.folder, IDENTITY, VERSIONS)
    np.testing.assert_equal(tuple(again.load("paper", 0)), tuple(ESTIMATES))
    assert [again.has("paper", 0), again.has("paper", 1), again.has("direct", 0)] == [True, False, False]


@pytest.mark.parametrize("kept", [0, 3, 200, -10])
def test_a_cut_off_replicate_counts_as_missing(saved, kept, caplog):
    (path,) = saved.folder.rglob("*.npz")
    path.write_bytes(path.read_bytes()[:kept])
    assert not saved.has("paper", 0)
    assert "damaged" in caplog.text


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"inputs": "x"}, "other plots"),
        ({"seed": 1}, "seed 0, not 1"),
        ({"draws": 9}, "draws the default, not 9"),
    ],
)
def test_other_inputs_or_settings_are_refused(saved, change, message):
    with pytest.raises(InputError, match=message):
        ReplicateFolder(saved.folder, IDENTITY | change, VERSIONS)


def test_of_two_different_runs_started_together_the_second_is_refused(tmp_path):
    first, second = (
        ReplicateFolder(tmp_path, IDENTITY, VERSIONS),
        ReplicateFolder(tmp_path, IDENTITY | {"seed": 1}, VERSIONS),
    )
    first.save("paper", 0, ESTIMATES)
    with pytest.raises(InputError, match="seed 0, not 1"):
        second.save("paper", 1, ESTIMATES)


def test_a_damaged_manifest_is_refused(saved):
    (saved.folder / "simulation.json").write_text("{")
    with pytest.raises(InputError, match="damaged"):
        ReplicateFolder(saved.folder, IDENTITY, VERSIONS)


def test_the_users_own_files_are_never_overwritten(tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(InputError, match="not a simulation study"):
        ReplicateFolder(tmp_path, IDENTITY, VERSIONS)
    with pytest.raises(InputError, match="as a folder"):
        ReplicateFolder(tmp_path / "summary.csv", IDENTITY, VERSIONS)


def test_a_replicate_of_another_version_counts_as_missing_until_it_is_replaced(saved, caplog):
    saved.save("direct", 0, ESTIMATES)
    newer = ReplicateFolder(saved.folder, IDENTITY, VERSIONS | {"paper": "2"})
    assert newer.has("direct", 0) and not newer.has("paper", 0)
    assert "another version of paper" in caplog.text
    newer.save("paper", 0, ESTIMATES)
    assert newer.has("paper", 0)
