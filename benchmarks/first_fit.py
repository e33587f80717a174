"""A first fit of California, compiling included, against release 1.0.0: `python benchmarks/first_fit.py`.

Each fit is a whole `countycarbon fit` process with an empty cache, so run this on an idle machine, in a clone
that has the release's commit. It needs Linux or macOS. California comes from `COUNTYCARBON_MIRROR` or its
public address.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "2f4e59c"
MODELS = ("paper", "calibrated")
TARGET = 0.4
PREPARE = "import countycarbon as c, countycarbon.cli; c.load_study(dataset='california'); c.fit"


def python(source: Path, *arguments: object) -> tuple[float, float]:
    """Wall and CPU seconds of a process that runs the engine under `source`, with an empty cache."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": str(source / "engine"), "NUMBA_CACHE_DIR": folder}
        command, before, started = [sys.executable, *map(str, arguments)], os.times(), time.perf_counter()
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        seconds, after = time.perf_counter() - started, os.times()
    if done.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{done.stderr}")
    return seconds, sum(after[2:4]) - sum(before[2:4])


def first_fit(source: Path, model: str) -> tuple[float, float]:
    return python(
        source, "-m", "countycarbon", "fit", "--dataset=california", "--model", model, "--out=fit.nc"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=1, help="fits of each kind; ratios use the median")
    repeats = parser.parse_args().repeats
    with tempfile.TemporaryDirectory() as folder:
        release, archive = Path(folder) / "release", Path(folder) / "release.zip"
        subprocess.run(
            ["git", "archive", "--output", archive, RELEASE, "engine", "data"], cwd=ROOT, check=True
        )
        shutil.unpack_archive(archive, release)
        # Neither side is charged for a download, or for the byte code that installing would write.
        for source in (release, ROOT):
            python(source, "-c", PREPARE)
        print(
            f"| model | 1.0.0, s | now, s | ratio (≤ {TARGET}) | ratio of CPU time |\n|---|--:|--:|--:|--:|"
        )
        for model in MODELS:
            runs = [(*first_fit(release, model), *first_fit(ROOT, model)) for _ in range(repeats)]
            old, old_cpu, new, new_cpu = map(statistics.median, zip(*runs, strict=True))
            print(
                f"| {model} | {old:.1f} | {new:.1f} | {new / old:.2f} | {new_cpu / old_cpu:.2f} |", flush=True
            )


if __name__ == "__main__":
    main()
