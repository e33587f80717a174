"""The cache of compiled kernels, in a copy of the package that each test may edit or lock."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from countycarbon import sampler

INNER = """
from countycarbon.sampler.kernel import kernel

@kernel
def inner(x):
    return x + 1
"""
OUTER = """
from countycarbon.sampler.inner import inner
from countycarbon.sampler.kernel import kernel

@kernel
def outer(x):
    return 2 * inner(x)
"""
RUN = """
from countycarbon.sampler.kernel import program
from countycarbon.sampler.outer import outer
print(outer(1), "loaded" if program(outer).stats.cache_hits else "compiled")
"""
# Windows says that a locked folder can be written, and `tempfile` then takes each refusal for a name in use.
LOCK = """
import errno, os, sys, tempfile

def refuse(event, arguments):
    if event == "open" and {locked!r} in str(arguments[0]) and arguments[2] & os.O_ACCMODE:
        raise PermissionError(errno.EACCES, "Access is denied")

class Windows:
    name = "nt"
    def __getattr__(self, name):
        return getattr(os, name)

tempfile._os, tempfile.TMP_MAX = Windows(), 2**31 - 1
sys.addaudithook(refuse)
"""
FULL_DISK = """
import errno, sys

def refuse(event, arguments):
    if event == "open" and ".nbi.tmp" in str(arguments[0]):
        raise OSError(errno.ENOSPC, "No space left on device")

sys.addaudithook(refuse)
"""

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the user's cache folder is moved through HOME")


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "site" / "countycarbon" / "sampler"
    shutil.copytree(Path(sampler.__file__).parent, folder, ignore=shutil.ignore_patterns("__pycache__"))
    (folder.parent / "__init__.py").touch()
    (folder / "inner.py").write_text(INNER)
    (folder / "outer.py").write_text(OUTER)
    return folder


def run(package, before="", **settings):
    environment = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    environment |= {"PYTHONPATH": str(package.parents[1]), "HOME": str(package.parents[2] / "home")}
    command = [sys.executable, "-c", before + RUN]
    done = subprocess.run(command, env=environment | settings, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_an_edit_in_any_file_replaces_the_cached_code(package):
    assert [run(package), run(package)] == ["4 compiled", "4 loaded"]
    (package / "inner.py").write_text(INNER.replace("+ 1", "+ 10"))
    assert run(package) == "22 compiled"
    assert len(list(package.rglob("*.nbc"))) == 1


def test_a_read_only_install_on_windows_uses_the_users_folder(package, tmp_path):
    assert run(package, LOCK.format(locked=str(package))) == "4 compiled"
    assert [path.relative_to(tmp_path).parts[0] for path in tmp_path.rglob("*.nbc")] == ["home"]


def test_numba_cache_dir_comes_first(package, tmp_path):
    run(package, NUMBA_CACHE_DIR=str(tmp_path / "chosen"))
    assert [path.relative_to(tmp_path).parts[0] for path in tmp_path.rglob("*.nbc")] == ["chosen"]


@pytest.mark.parametrize("trouble", ["locked", "full", "no setting"])
def test_a_kernel_runs_where_nothing_can_be_kept(package, tmp_path, trouble):
    before = {
        "locked": LOCK.format(locked=str(tmp_path)),
        "full": FULL_DISK,
        "no setting": "import numba; del numba.config.CACHE_LOCATOR_CLASSES",
    }
    assert run(package, before[trouble]) == "4 compiled"
    assert not list(tmp_path.rglob("*.nbc"))
