import subprocess
import sys

PROGRAM = """
import sys
import countycarbon_dashboard.backend.process
import xarray
before = set(sys.modules)
xarray.DataArray([0.0]).mean()
print(*(name for name in set(sys.modules) - before if name.startswith("dask")))
"""


def test_no_thread_is_left_to_import_dask():
    """The first visitor's thread and the one that warms up would do so together, and one could fail."""
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=True)
    assert done.stdout.split() == []
