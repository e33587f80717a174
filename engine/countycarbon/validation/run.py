"""The simulation study from end to end: population, replicates, scores, files."""

import logging
import os
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from numbers import Integral
from pathlib import Path

import pandas as pd

from countycarbon.errors import InputError
from countycarbon.fitting.progress import Progress
from countycarbon.fitting.settings import check, varying_names
from countycarbon.messages.wording import span
from countycarbon.responses import Quantity
from countycarbon.study.study import Study
from countycarbon.validation.cluster import Task, connect, run_tasks
from countycarbon.validation.estimates import Estimates
from countycarbon.validation.estimators import ESTIMATORS, Settings
from countycarbon.validation.populations import Population, population_of
from countycarbon.validation.replicates import ReplicateFolder
from countycarbon.validation.report import write_report
from countycarbon.validation.scoring import score
from countycarbon.validation.trajectories import parse_sample, trajectories
from countycarbon.validation.versions import code_version
from countycarbon.version import __version__

logger = logging.getLogger("countycarbon")

MAX_REPLICATES = 10_000


def simulate(
    study: Study,
    out: str | os.PathLike[str],
    *,
    population: str = "resampled",
    response: str = "carbon",
    sample: str | float = "all",
    visit_step: int = 1,
    years: tuple[int, int] | None = None,
    replicates: int = 100,
    estimators: Sequence[str] | None = None,
    varying: Sequence[str] | None = None,
    chains: int = 4,
    draws: int | None = None,
    seed: int = 0,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> pd.DataFrame:
    """Score estimators on replicate samples of a population with a known truth.

    Replicates already in `out` are not computed again unless their model has changed, so the same call
    resumes an interrupted study, and one with more replicates or estimators extends it. In a script,
    call this under `if __name__ == "__main__":`, since the local cluster starts new processes.

    Args:
        study: the map, covariates and sampling intensity, from `load_study`.
        out: the folder for replicates, tables and figure.
        population: "resampled" draws single visits from each county's plots and makes up their change
            over time; a simulated data set draws from its own population. "trajectories" draws whole
            plots with their real visits, and needs plot ids.
        response: as for `fit`.
        sample: of trajectories, how many plots a replicate draws: "all", as many as each county has; a
            share of that, such as 0.25 or "fifth"; or "missed", which adds two bare plots for each, draws
            half, and drops 30% of the non-zero visits of the last two years.
        visit_step: of trajectories, keep one visit in so many: 2 makes a cycle of five years one of ten.
        years: of trajectories, the first and last year to fit and score. Visits in the study's other
            years still shape the truth. By default, the years in which most plots lie between two visits.
        replicates: how many inventories to draw.
        estimators: any of "direct", "fay-herriot", "paper", "sub-model" and "calibrated". By default
            all, but for the sub-model where it is the same as the paper's model.
        varying, chains, draws: as for `fit`.
        seed: sets the resampled population, the replicates and the samplers.
        scheduler: the address of a Dask scheduler; by default a cluster is started on this machine.
        workers: the size of that local cluster; by default one per core, as far as memory allows.
        progress: called as by `fit`, but only at the start and after each fit.

    Returns:
        The scores, as written to `summary.csv`.
    """
    _check_number("replicates", replicates, 1, MAX_REPLICATES)
    if workers is not None:
        _check_number("workers", workers, 1, 1024)
        if scheduler is not None:
            raise InputError(
                "Give a scheduler or a number of workers, not both: a scheduler has its own workers."
            )
    check("paper", chains, draws, seed)
    settings = Settings(
        varying=tuple(varying_names(study, varying)),
        chains=int(chains),
        draws=None if draws is None else int(draws),
        seed=int(seed),
    )
    chosen = _choose(estimators, settings)
    _check_number("visit_step", visit_step, 1, 10)
    sample = parse_sample(sample)
    source = _population(study, population, Quantity(response).response, sample, int(visit_step), years, seed)
    identity = {
        "simulated": source.simulated,
        "version": __version__,
        "inputs": study.fingerprint(),
        "population": population,
        "response": response,
        "sample": sample,
        "visit_step": int(visit_step),
        "years": span(source.study.years[0], source.study.years[-1]),
    }
    versions = {name: code_version(name) for name in chosen}
    saved = ReplicateFolder(Path(out), identity | asdict(settings), versions)
    saved.check_writable()

    tasks = [(name, r) for r in range(replicates) for name in chosen if not saved.has(name, r)]
    if finished := replicates * len(chosen) - len(tasks):
        logger.info("Using %d finished fits in %s, with %d still to do.", finished, out, len(tasks))
    if tasks:
        with connect(scheduler, workers, len(tasks)) as client:
            _collect(run_tasks(client, source, settings, tasks), tasks, replicates, saved, progress)

    scores = score(source, ({name: saved.load(name, r) for name in chosen} for r in range(replicates)), seed)
    return write_report(saved.folder, source, scores)


def _population(
    study: Study,
    kind: str,
    response: str,
    sample: str | float,
    visit_step: int,
    years: tuple[int, int] | None,
    seed: int,
) -> Population:
    if kind == "trajectories":
        return trajectories(study, response, sample, visit_step, years)
    if kind != "resampled":
        raise InputError(f"There is no population {kind!r}. Choose resampled or trajectories.")
    if sample != "all" or visit_step != 1:
        raise InputError("--sample and --visit-step thin the visits of --population trajectories. Add that.")
    if years is not None:
        raise InputError('years is for population="trajectories". For any other, give it to load_study.')
    return population_of(study, seed, response)


def _collect(
    results: Iterable[tuple[Task, Estimates]],
    tasks: Sequence[Task],
    replicates: int,
    saved: ReplicateFolder,
    progress: Callable[[Progress], object] | None,
) -> None:
    """Save each result as it comes, and tell how many of the first replicates are whole."""
    left, started = set(tasks), time.monotonic()

    def whole() -> int:
        return min((replicate for _, replicate in left), default=replicates)

    def report() -> None:
        done = len(tasks) - len(left)
        # Until a replicate is whole, only its quickest estimators have been timed.
        timed = whole() > tasks[0][1]
        seconds = (time.monotonic() - started) * len(left) / done if timed else None
        if progress:
            progress(Progress(f"{whole()} of {replicates} replicates done", done / len(tasks), seconds, None))

    try:
        report()
        for task, estimates in results:
            saved.save(*task, estimates)
            left.remove(task)
            report()
    except KeyboardInterrupt:
        logger.info("%d of %d replicates are done and kept. The same command resumes.", whole(), replicates)
        raise


def _check_number(name: str, value: object, low: int, high: int) -> None:
    if not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {value!r}.")


def _choose(estimators: Sequence[str] | None, settings: Settings) -> list[str]:
    """The estimators asked for, in the order of `ESTIMATORS`."""
    if estimators is None:
        return [name for name in ESTIMATORS if name != "sub-model" or settings.varying]
    asked = {name.strip().lower() for name in ([estimators] if isinstance(estimators, str) else estimators)}
    if unknown := sorted(asked - set(ESTIMATORS)):
        raise InputError(f"There is no estimator {unknown[0]!r}. Choose from {', '.join(ESTIMATORS)}.")
    if not asked:
        raise InputError(f"Name at least one estimator: {', '.join(ESTIMATORS)}.")
    return [name for name in ESTIMATORS if name in asked]
