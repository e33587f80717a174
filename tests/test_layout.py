"""Packages stay small enough to take in at a glance. An `__init__.py` counts as a module."""

from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


@pytest.mark.parametrize("top", ["engine/countycarbon", "dashboard/countycarbon_dashboard"])
def test_no_package_is_crowded(top):
    modules = Counter(path.parent.relative_to(ROOT / top).as_posix() for path in (ROOT / top).rglob("*.py"))
    assert 0 < modules.pop(".") <= 4
    assert {package: count for package, count in modules.items() if count > 14 and package != "sampler"} == {}
