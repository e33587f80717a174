"""The engine's speed and memory against its targets, as ratios measured in one run: `make bench`.

Every measurement is a fresh process, so run this on an idle machine. It needs Linux or macOS. The real
national plots are used if `--data` holds them; California comes from `COUNTYCARBON_MIRROR` or its
public address.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
# The paper's sampler factors 15 dense J × J matrices in each of its 7,500 iterations.
PAPER_FACTORISATIONS = 15 * 7500
GROUPS = ("mu", "trend", "beta", "eta", "variances")
NATION = ("--dataset", "conus-simulated")
PERMANENT = ("--dataset", "conus-permanent", "--model", "calibrated")
NATIONAL_FITS = {
    "paper": NATION,
    "paper, forest share": (*NATION, "--response", "forest-share"),
    "calibrated, permanent plots": PERMANENT,
    "calibrated, permanent plots, forest share": (*PERMANENT, "--response", "forest-share"),
}


class Run(NamedTuple):
    seconds: float
    gigabytes: float
    printed: dict


def run(*arguments: object) -> Run:
    """Wall time, peak memory and the JSON output, if any, of one Python process."""
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        command = [sys.executable, *map(str, arguments)]
        child = subprocess.Popen(command, stdout=out, stderr=errors)
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - started, status
        out.seek(0)
        errors.seek(0)
        if status:
            raise SystemExit(f"{' '.join(command)} failed:\n{errors.read()}")
        text = out.read()
    peak = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    return Run(seconds, peak, json.loads(text) if text.startswith("{") else {})


def probe(*arguments: object) -> Run:
    return run(HERE / "probes.py", *arguments)


def fit(path: Path, *options: object) -> Run:
    """The whole `countycarbon fit` process, with what `probes.opening` says of its file."""
    process = run("-m", "countycarbon", "fit", "--out", path, *options)
    return process._replace(printed=probe("opening", path).printed)


def show(name: str, result: Run, seconds: float | None = None) -> None:
    seconds, said = seconds or result.seconds, result.printed
    rates = " | ".join(f"{said['ess'][group] / seconds:,.1f}" for group in GROUPS)
    converged = "yes" if said["converged"] else "no"
    print(f"| {name} | {seconds:.2f} | {converged} | {rates} | {result.gigabytes:.2f} |", flush=True)


def worst_rate(result: Run) -> float:
    return min(result.printed["ess"].values()) / result.printed["seconds"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=HERE.parents[1] / "shared" / "data")
    parser.add_argument(
        "--seeds", type=int, default=3, help="national fits of each model; ratios use the median"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        measure(Path(folder), options.data / "conus", options.seeds)


def measure(folder: Path, real: Path, seeds: int) -> None:
    path, small = folder / "fit.nc", ("--dataset", "california")
    for model in ("paper", "calibrated"):
        fit(path, *small, "--model", model)
    print(f"Worst ESS per second by group.\n\n| fit | s | converged | {' | '.join(GROUPS)} | peak GB |")
    print("|---" * (len(GROUPS) + 4) + "|")
    nation: dict[str, list[Run]] = {name: [] for name in NATIONAL_FITS}
    for seed in range(seeds):
        for name, runs in nation.items():
            runs.append(fit(path, *NATIONAL_FITS[name], "--seed", seed))
            show(f"{name}, seed {seed}", runs[-1])
    if real.is_dir():
        tables = [f"--covariates={real / name}" for name in ("climate.csv", "tcc-2005-2015-2025.csv")]
        uneven = fit(path, "--plots", real / "forest-plots.csv", *tables, "--fill=linear")
        show("real national forest plots", uneven)
    california, nuts = probe("sampling", "california"), run(HERE / "nuts.py")
    show("California, sampling alone", california, california.printed["seconds"])
    show("California, NUTS, sampling alone", nuts, nuts.printed["seconds"])

    full, share, permanent, permanent_share = (
        statistics.median(each.seconds for each in runs) for runs in nation.values()
    )
    opening = statistics.median(each.printed["seconds"] for each in nation["paper"])
    dense = probe("dense_cholesky").printed
    bound = dense["seconds"] * PAPER_FACTORISATIONS
    draws = 75
    while (quick := fit(path, *NATION, "--draws", draws)).printed["usable"] < 100:
        draws += 25
    started = time.time()
    preview = probe("first_preview").printed["at"] - started
    plots, more_plots = (probe("sampling", "conus-simulated", times).printed["seconds"] for times in (1, 10))
    areas, more_areas = probe("voronoi", 3100), probe("voronoi", 31_000)
    step, longer_step = areas.printed["seconds"], more_areas.printed["seconds"]
    rows = {
        "national fit against the paper's algorithm (≥ 400×)": (
            f"{bound / full:,.0f}×: {full:.1f} s against at least {bound:,.0f} s "
            f"({dense['seconds']:.3f} s a factorisation, {dense['blas']} kernels)"
        ),
        "first usable maps, whole process (≤ 0.25 of the fit)": (
            f"{quick.seconds / full:.2f}: {quick.seconds:.1f} s with `--draws {draws}`"
        ),
        "first provisional maps, from the process's start": f"{preview / full:.2f}: {preview:.1f} s",
        "California against NUTS, worst ESS per second (≥ 100×)": (
            f"{worst_rate(california) / worst_rate(nuts):,.0f}×; "
            f"their means of μ differ by {nuts.printed['rms_z']:.2f} SD (root mean square)"
        ),
        "peak memory, national (≤ 1.5 GB)": ", ".join(
            f"{max(each.gigabytes for each in runs):.2f} GB" for runs in nation.values()
        ),
        "10× the plots, sampling time (≤ 1.5×)": (
            f"{more_plots / plots:.2f}×: {more_plots:.1f} s against {plots:.1f} s"
        ),
        "10× the areas, time per iteration (≤ 35×)": (
            f"{longer_step / step:.1f}×: {1000 * longer_step:.1f} ms against {1000 * step:.1f} ms"
        ),
        "10× the areas, memory (≤ 12×)": (
            f"{more_areas.gigabytes / areas.gigabytes:.1f}×: "
            f"{more_areas.gigabytes:.2f} GB against {areas.gigabytes:.2f} GB"
        ),
        "opening a national fit (≤ 1/40 of fitting)": f"1/{full / opening:.0f}: {opening:.2f} s",
        "calibrated on permanent plots against the paper's model (≤ 1.5×)": f"{permanent / full:.2f}×",
        "forest share against carbon, paper's model and calibrated (≤ 3×)": (
            f"{share / full:.2f}× and {permanent_share / permanent:.2f}×"
        ),
    }
    if real.is_dir():
        rows["real national plots against the simulated nation (≤ 1.5×)"] = f"{uneven.seconds / full:.2f}×"
    print("\n| measure (target) | result |\n|---|---|")
    for name, value in rows.items():
        print(f"| {name} | {value} |")


if __name__ == "__main__":
    main()
