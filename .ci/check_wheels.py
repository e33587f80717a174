"""Check on which platforms every dependency has a wheel, by resolving for each with binaries only.

    python .ci/check_wheels.py
    python .ci/check_wheels.py --platform "Windows, x86-64" --why

Each platform and Python version is tried with the pins of constraints.txt, as `make run` installs, and
with the newest versions, which `pip install .` takes whether or not they have wheels. Nothing is
installed. The check fails if one that is stated to work lacks a wheel. It needs uv and the package index.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from functools import partial
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
PYTHONS = ("3.11", "3.12", "3.13", "3.14", "3.15")
VERDICTS = {(True, True): "yes", (True, False): "unpinned", (False, True): "pinned", (False, False): "no"}


class Platform(NamedTuple):
    """A system under uv's name for it, and the newest Python that is stated to work there."""

    target: str
    newest: str | None
    macos: str = ""


PLATFORMS = {
    "Linux, x86-64, glibc 2.28": Platform("x86_64-manylinux_2_28", "3.14"),
    "Linux, ARM, glibc 2.28": Platform("aarch64-manylinux_2_28", None),
    "Windows, x86-64": Platform("x86_64-pc-windows-msvc", "3.14"),
    "Windows, ARM": Platform("aarch64-pc-windows-msvc", None),
    "macOS 15, ARM": Platform("aarch64-apple-darwin", "3.14", "15.0"),
    "macOS 14, ARM": Platform("aarch64-apple-darwin", "3.14", "14.0"),
    "macOS 15, Intel": Platform("x86_64-apple-darwin", "3.13", "15.0"),
    "macOS 14, Intel": Platform("x86_64-apple-darwin", "3.13", "14.0"),
}


def resolve(uv: str, platform: Platform, python: str, *options: str | Path) -> str | None:
    """Why the dependencies do not resolve; None if they do."""
    command = [uv, "pip", "compile", "pyproject.toml", "--quiet", "--no-python-downloads", *options]
    command += ["--python-platform", platform.target, "--python-version", python]
    environment = os.environ | ({"MACOSX_DEPLOYMENT_TARGET": platform.macos} if platform.macos else {})
    result = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, encoding="utf-8")
    if result.returncode and "No solution found" not in result.stderr:
        sys.exit(f"uv could not try {platform.target} with Python {python}:\n{result.stderr}")
    return result.stderr if result.returncode else None


def obstacle(uv: str, platform: Platform, python: str, *, pinned: bool) -> str | None:
    """Why an installation would have to compile something; None if it would not."""
    attempt, binaries = partial(resolve, uv, platform, python), ("--only-binary", ":all:")
    if pinned:
        return attempt(*binaries, "--constraint", "constraints.txt")
    with tempfile.TemporaryDirectory() as folder:
        newest = Path(folder) / "newest.txt"
        return (
            attempt(*binaries)
            or attempt("--output-file", newest)
            or attempt(*binaries, "--constraint", newest.as_uri())
        )


def stated(platform: Platform) -> tuple[str, ...]:
    """The Python versions that are stated to work."""
    return PYTHONS[: PYTHONS.index(platform.newest) + 1] if platform.newest else ()


def check_classifiers() -> None:
    """The package must name the Python versions that work somewhere, and no others."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    named = {line.split()[-1] for line in project["classifiers"] if ":: Python :: 3." in line}
    working = {python for platform in PLATFORMS.values() for python in stated(platform)}
    if named != working:
        sys.exit(f"pyproject.toml's classifiers name Python {sorted(named)}, not {sorted(working)}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--platform", action="append", choices=PLATFORMS, help="default: all")
    parser.add_argument("--why", action="store_true", help="give uv's reason for every failure")
    arguments = parser.parse_args()
    uv = shutil.which("uv", path=Path(sys.executable).parent) or shutil.which("uv")
    if uv is None:
        sys.exit("This check needs uv: pip install uv")
    check_classifiers()

    broken, reasons = [], []
    print("| platform |", " | ".join(PYTHONS), "|\n|" + "---|" * (len(PYTHONS) + 1))
    for name in arguments.platform or PLATFORMS:
        cells = []
        for python in PYTHONS:
            free, pinned = (obstacle(uv, PLATFORMS[name], python, pinned=pins) for pins in (False, True))
            cells.append(VERDICTS[not free, not pinned])
            promised = python in stated(PLATFORMS[name])
            if (free or pinned) and promised:
                broken.append(f"{name} with Python {python}")
            if (free or pinned) and (promised or arguments.why):
                reasons.append(f"\n{name}, Python {python}:\n{free or pinned}")
        print(f"| {name} |", " | ".join(cells), "|", flush=True)
    print(*reasons, sep="", end="")
    if broken:
        sys.exit(f"Stated to work, but a wheel is missing: {'; '.join(broken)}.")


if __name__ == "__main__":
    main()
