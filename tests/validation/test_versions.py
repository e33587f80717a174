import shutil

import pytest

from countycarbon.validation import versions
from countycarbon.validation.estimators import ESTIMATORS

MODELS = {"paper", "sub-model", "calibrated"}


@pytest.mark.parametrize(
    ("file", "changed"),
    [
        ("models/calibrated/design.py", {"calibrated"}),
        ("study/calendar/weights.py", {"calibrated"}),
        ("sampler/cholesky.py", MODELS),
        ("validation/trajectories.py", set(ESTIMATORS)),
        ("validation/report.py", set()),
    ],
)
def test_a_change_of_code_outdates_the_estimators_that_use_it(file, changed, tmp_path, monkeypatch):
    copy = shutil.copytree(versions._PACKAGE, tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__"))
    before = {name: versions.code_version(name) for name in ESTIMATORS}
    monkeypatch.setattr(versions, "_PACKAGE", copy)
    with (copy / file).open("r+") as source:
        source.write("#")
    assert {name for name in ESTIMATORS if versions.code_version(name) != before[name]} == changed
