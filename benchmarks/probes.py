"""Measurements that need a process of their own. `engine.py` runs each and reads the JSON it prints."""

import json
import sys
import threading
import time

import numpy as np
import pandas as pd

import countycarbon


def dense_cholesky() -> dict:
    """One factorisation of the nation's size on all cores, best of five."""
    from scipy.linalg import cholesky
    from threadpoolctl import threadpool_info

    matrix = np.asfortranarray(np.eye(3108) + 0.5)
    times = []
    for _ in range(5):
        started = time.perf_counter()
        cholesky(matrix, lower=True, check_finite=False)
        times.append(time.perf_counter() - started)
    return {"seconds": min(times), "blas": threadpool_info()[-1].get("architecture")}


def sampling(dataset: str, intensity: str = "1") -> dict:
    """A converged fit with the kernels loaded: its time up to WAIC, convergence checks included."""
    from countycarbon.fitting import schedule
    from countycarbon.study.datasets.simulated import simulated_study

    if dataset == "california":
        study = countycarbon.load_study(dataset=dataset)
    else:
        study = simulated_study(np.random.default_rng(1), int(intensity))
    countycarbon.fit(countycarbon.load_study(dataset="conus-simulated", states=["RI"]), draws=4)
    sample, ends = schedule.sample, []

    def timed(*arguments: object) -> object:
        result = sample(*arguments)
        ends.append(time.perf_counter())
        return result

    schedule.sample = timed
    started = time.perf_counter()
    fit = countycarbon.fit(study)
    ess = dict(fit.diagnostics()[["group", "min_ess"]].to_numpy())
    return {"seconds": ends[0] - started, "converged": fit.converged, "ess": ess, "plots": len(study.plots)}


def voronoi(cells: str) -> dict:
    """Time per iteration on a simulated map of Voronoi cells, then a fit that keeps 1,000 draws."""
    from scipy.spatial import Voronoi
    from threadpoolctl import threadpool_limits

    from countycarbon.models import paper
    from countycarbon.sampler.chains import Chains

    rng, count, years = np.random.default_rng(0), int(cells), tuple(range(2008, 2022))
    points = rng.random((count, 2)) * [1.6, 1]
    ids = np.array([f"{i:05d}" for i in range(count)])
    cover = 30 + 20 * np.sin(9 * points[:, 0]) * np.cos(7 * points[:, 1])
    grid = pd.MultiIndex.from_product([ids, years], names=["fips", "year"]).to_frame(index=False)
    covariates = grid.assign(tcc=np.repeat(cover, len(years)) + rng.normal(size=len(grid)))
    plots = covariates.loc[covariates.index.repeat(rng.poisson(13.6, len(grid)))]
    plots = plots.assign(carbon=rng.exponential(plots["tcc"])).drop(columns="tcc")
    study = countycarbon.Study(
        name="voronoi",
        counties=pd.DataFrame({"fips": ids, "county": ids, "state": "", "area_ha": 1.0}),
        years=years,
        plots=plots.sort_values(["fips", "year", "carbon"], ignore_index=True),
        covariates=covariates,
        adjacency=pd.DataFrame(ids[Voronoi(points).ridge_points], columns=["fips", "neighbor"]),
        simulated=True,
    )
    with threadpool_limits(1):
        chains = Chains(paper.plan(study, "carbon", ["tcc"]).sampler, chains=1, slots=1, seed=0)
        chains.run(5, 0, threading.Event())[0]()
        started = time.perf_counter()
        chains.run(60, 0, threading.Event())[0]()
        seconds = (time.perf_counter() - started) / 60
    del chains, plots
    countycarbon.fit(study, draws=250)
    return {"seconds": seconds}


def first_preview() -> dict:
    """When the first provisional maps of the nation arrive, as a time of day."""

    def watch(progress: object) -> None:
        if progress.preview is not None:
            raise StopIteration

    try:
        countycarbon.fit(countycarbon.load_study(dataset="conus-simulated"), progress=watch)
    except StopIteration:
        return {"at": time.time()}
    raise SystemExit("The fit gave no preview.")


def opening(path: str) -> dict:
    """The time to open a saved fit, imports aside, and what the fit says of itself."""
    open_fit = countycarbon.open_fit
    started = time.perf_counter()
    fit = open_fit(path)
    seconds = time.perf_counter() - started
    ess = dict(fit.diagnostics()[["group", "min_ess"]].to_numpy())
    usable = float(np.nanquantile(fit.statistics["mu_ess"], 0.01))
    iterations = fit.summary()["iterations"]
    return {
        "seconds": seconds,
        "converged": fit.converged,
        "ess": ess,
        "usable": usable,
        "iterations": iterations,
    }


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
