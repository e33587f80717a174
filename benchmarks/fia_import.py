"""Time and memory of `import_fia` on a large simulated TREE table, beside pyarrow's scan of its columns.

    python benchmarks/fia_import.py [--gigabytes 2] [--repeats 3]

The tables are written to a temporary folder and removed. Each measurement is a fresh process, the
contenders take turns, and the best of each is compared. Times leave out imports; memory does not.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.csv as arrow_csv

from countycarbon import import_fia
from countycarbon.sources.fia import trees as fia_trees

COLUMNS = [*fia_trees.REQUIRED, *fia_trees.OPTIONAL]
TREES_PER_PLOT = 30
PLOTS_PER_BLOCK = 1000
VISITS_PER_PLOT = 4
FIRST_KEY = 100_000_000_000_000
TREES_PER_ACRE = 6.018046


def tree_block(generator: np.random.Generator) -> pd.DataFrame:
    """Trees without their keys, as wide as FIA's: 197 columns, two in three of them empty."""
    rows = TREES_PER_PLOT * PLOTS_PER_BLOCK
    diameter = (5 + generator.gamma(2, 2.5, rows)).round(1)
    biomass = (2.4 * diameter**2.45).round(6)
    needed = {
        "CONDID": 1,
        "STATUSCD": np.where(generator.random(rows) < 0.85, 1, 2),
        "DIA": diameter,
        "TPA_UNADJ": TREES_PER_ACRE,
        "CARBON_AG": (biomass * 0.48).round(6),
        "DRYBIO_AG": biomass,
    }
    codes = {f"CODE_{index}": generator.integers(0, 100, rows) for index in range(33)}
    volumes = {f"VOLUME_{index}": generator.gamma(2, 20, rows).round(6) for index in range(27)}
    columns = list((needed | codes | volumes | {f"EMPTY_{index}": "" for index in range(129)}).items())
    return pd.DataFrame(dict(columns[index] for index in generator.permutation(len(columns))))


def write_tables(folder: Path, gigabytes: float) -> float:
    """Write PLOT, COND and TREE, repeating one block of trees under new keys. Return the mean carbon."""
    trees = tree_block(np.random.default_rng(0))
    header, *rows = trees.to_csv(index=False, lineterminator="\n").encode().splitlines(keepends=True)
    blocks = 0
    with (folder / "TREE.csv").open("wb") as file:
        file.write(b"CN,PLT_CN," + header)
        while file.tell() < gigabytes * 1e9:
            numbered = enumerate(rows, blocks * len(rows))
            file.writelines(
                b"%d,%d,%b" % (FIRST_KEY + n, FIRST_KEY + n // TREES_PER_PLOT, r) for n, r in numbered
            )
            blocks += 1
    live = (trees.STATUSCD == 1) * TREES_PER_ACRE
    basal_area = (live * trees.DIA**2 * 0.005454).to_numpy().reshape(-1, TREES_PER_PLOT).sum(axis=1)
    keys = FIRST_KEY + np.arange(blocks * PLOTS_PER_BLOCK)
    plot = {"CN": keys, "STATECD": 27}
    plot |= dict.fromkeys(
        ["PLOT_STATUS_CD", "QA_STATUS", "INTENSITY", "SUBCYCLE", "UNITCD", "SAMP_METHOD_CD"], 1
    )
    place, visit = np.divmod(keys - FIRST_KEY, VISITS_PER_PLOT)
    year = 2003 + place % 5 + 5 * visit
    plot |= {"COUNTYCD": 1 + 2 * (place % 87), "PLOT": place // 87, "INVYR": year, "MEASYEAR": year}
    plot |= {"PREV_PLT_CN": np.where(visit > 0, (keys - 1).astype(str), ""), "KINDCD": 1 + (visit > 0)}
    plot |= {f"OTHER_{index}": 10 for index in range(47)}
    pd.DataFrame(plot).to_csv(folder / "PLOT.csv", index=False)
    condition = {"PLT_CN": keys, "BALIVE": np.tile(basal_area.round(4), blocks)}
    condition |= dict.fromkeys(["CONDID", "COND_STATUS_CD", "CONDPROP_UNADJ"], 1)
    condition |= {f"OTHER_{index}": "" if index % 3 else 10 for index in range(145)}
    pd.DataFrame(condition).to_csv(folder / "COND.csv", index=False)
    return float((live * trees.CARBON_AG).sum() / PLOTS_PER_BLOCK * 0.001120851)


def conversion() -> arrow_csv.ConvertOptions:
    types = {name: pa.string() if name == "PLT_CN" else pa.float64() for name in COLUMNS}
    return arrow_csv.ConvertOptions(include_columns=COLUMNS, column_types=types)


CONTENDERS = {
    "import_fia": lambda folder: import_fia(folder).carbon.mean(),
    "pyarrow read_csv": lambda folder: len(
        arrow_csv.read_csv(folder / "TREE.csv", convert_options=conversion())
    ),
    "pyarrow open_csv": lambda folder: sum(
        map(len, arrow_csv.open_csv(folder / "TREE.csv", convert_options=conversion()))
    ),
}


def peak_bytes() -> int:
    """This process's peak resident memory."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    if sys.platform == "linux":
        # ru_maxrss would start from the parent's.
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def run_contender(name: str, folder: Path) -> None:
    wall, cpu = time.perf_counter(), time.process_time()
    result = CONTENDERS[name](folder)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(
        json.dumps(
            {"name": name, "wall_s": wall, "cpu_s": cpu, "peak_mb": peak_bytes() / 1e6, "result": result}
        )
    )


def measure(name: str, folder: Path) -> dict:
    command = [sys.executable, __file__, "--contender", name, "--folder", str(folder)]
    return json.loads(subprocess.run(command, check=True, capture_output=True, text=True).stdout)


def compare(gigabytes: float, repeats: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        truth = write_tables(folder, gigabytes)
        size = (folder / "TREE.csv").stat().st_size
        runs = pd.DataFrame([measure(contender, folder) for _ in range(repeats) for contender in CONTENDERS])
    if not np.allclose(runs.result[runs.name == "import_fia"], truth, rtol=1e-9):
        raise SystemExit(f"import_fia did not give the tables' mean carbon, {truth}.")
    best = runs.groupby("name").agg({"wall_s": "min", "cpu_s": "min", "peak_mb": "max"})
    ours, scans = best.loc["import_fia"], best.drop("import_fia")
    print(f"Simulated TREE table: {size / 1e9:.2f} GB, {runs.result.max():,.0f} rows; {pa.cpu_count()} cores")
    print(best.round(2).to_string())
    for name, scan in scans.iterrows():
        print(f"Against {name}: {ours.wall_s / scan.wall_s:.2f}x wall, {ours.cpu_s / scan.cpu_s:.2f}x CPU")
    print(f"Against the faster: {ours.wall_s / scans.wall_s.min():.2f}x wall (target 1.5x)")
    print(f"Peak memory: {ours.peak_mb:.0f} MB (target 1,000 MB)")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--gigabytes", type=float, default=2, help="the size of the TREE table")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--contender", choices=CONTENDERS, help=argparse.SUPPRESS)
    parser.add_argument("--folder", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.contender:
        run_contender(options.contender, options.folder)
    else:
        compare(options.gigabytes, options.repeats)
