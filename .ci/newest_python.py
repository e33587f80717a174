"""Print the path of the newest supported Python on this machine, if it is newer than the one that asks.

It looks on the PATH and among the versions of pyenv and uv, and downloads nothing.
"""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# Prints the version of a released CPython that can make a virtual environment, and that wheels are built for.
PROBE = """
import ensurepip, sys, sysconfig
assert sys.implementation.name == "cpython" and sys.version_info.releaselevel == "final"
assert not sysconfig.get_config_var("Py_GIL_DISABLED")
print(*sys.version_info[:3])
"""


def output(*command: str) -> str:
    """What a program prints; nothing if it is missing or fails, as pyenv's shims of inactive versions do."""
    try:
        return subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return ""


def candidates(version: str) -> list[str]:
    found = [shutil.which(f"python{version}", path=folder) for folder in os.get_exec_path()]
    pyenv = output("pyenv", "root") or os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv"
    found += map(str, Path(pyenv).glob(f"versions/{version}*/bin/python{version}"))
    found.append(output("uv", "python", "find", "--system", "--no-python-downloads", version))
    return [path for path in found if path]


def main() -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    supported = sorted(map(int, re.findall(r":: Python :: 3\.(\d+)", " ".join(project["classifiers"]))))
    for minor in reversed([minor for minor in supported if minor > sys.version_info.minor]):
        versions = {
            tuple(map(int, version.split())): path
            for path in candidates(f"3.{minor}")
            if (version := output(path, "-c", PROBE))
        }
        if versions:
            print(versions[max(versions)])
            return


if __name__ == "__main__":
    main()
