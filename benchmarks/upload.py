"""The server's peak memory while a large upload arrives and is read, measured through Chromium.

    python benchmarks/upload.py [--megabytes 200] [--only fia|plots]

Each case has a fresh server with a small fit. The files are simulated: FIA's PLOT, COND and TREE, or one
table of plots, for which the size cannot exceed the 200 MB that a server takes.
"""

import argparse
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from fia_import import write_tables
from playwright.sync_api import Browser
from serving import PATIENCE, chromium, serving

import countycarbon
from countycarbon_dashboard.backend.settings import MOST_UPLOAD_BYTES


def write_plots(folder: Path, gigabytes: float) -> None:
    """Three short columns, which is the most rows that a file of this size can have."""
    rows, generator = 100_000, np.random.default_rng(0)
    columns = {
        "fips": 27001 + 2 * generator.integers(0, 87, rows),
        "year": generator.integers(2008, 2022, rows),
    }
    carbon = (generator.gamma(2, 20, rows) * (generator.random(rows) < 0.6)).round(4)
    block = pd.DataFrame(columns).assign(carbon=carbon).to_csv(index=False, header=False).encode()
    with (folder / "plots.csv").open("wb") as file:
        file.write(b"fips,year,carbon\n")
        file.writelines([block] * int(min(gigabytes * 1e9, MOST_UPLOAD_BYTES) // len(block)))


def memory(server: psutil.Process) -> np.ndarray:
    """The megabytes of the server, and of it with its worker."""
    sizes = [server.memory_info().rss]
    for child in server.children():
        with suppress(psutil.NoSuchProcess):
            sizes.append(child.memory_info().rss)
    return np.array([sizes[0], sum(sizes)]) / 1e6


def measure(browser: Browser, home: Path, fit: Path, files: list[Path]) -> str:
    with serving(home, "--fit", fit) as (url, server, _):
        page = browser.new_page()
        page.goto(f"{url}?page=refit")
        preview = page.get_by_role("region", name="Preview")
        preview.get_by_text("Ready").wait_for(timeout=PATIENCE * 1000)
        before = peak = memory(server)
        page.get_by_label("Upload plots").set_input_files(files)
        start = time.perf_counter()
        while "87 counties" not in preview.inner_text():
            if time.perf_counter() - start > 5 * PATIENCE:
                raise SystemExit(page.get_by_role("main").inner_text())
            for _ in range(50):
                peak = np.maximum(peak, memory(server))
                time.sleep(0.005)
        page.close()
    size = sum(path.stat().st_size for path in files) / 1e6
    cells = (f"{value:,.0f} MB" for value in (size, before[0], *peak))
    return f"{' | '.join(cells)} | {time.perf_counter() - start:.0f} s"


def main() -> None:
    writers = {"fia": write_tables, "plots": write_plots}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--megabytes", type=float, default=200)
    parser.add_argument("--only", choices=writers)
    options = parser.parse_args()
    print("| upload | size | server before | server's peak | with its worker | until the preview |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as temporary, chromium() as browser:
        home = Path(temporary)
        study = countycarbon.load_study(dataset="conus-simulated", states="RI")
        countycarbon.fit(study, draws=50).save(fit := home / "small.nc")
        for name in [options.only] if options.only else writers:
            (folder := home / name).mkdir()
            writers[name](folder, options.megabytes / 1000)
            print(f"| {name} | {measure(browser, home, fit, sorted(folder.iterdir()))} |", flush=True)
    print("| target | 200 MB | | 1,000 MB | | |")


if __name__ == "__main__":
    main()
