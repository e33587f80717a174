"""What a worker process does."""

import base64
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from filelock import FileLock, Timeout

import countycarbon
from countycarbon import Fit, InputError, Study
from countycarbon.models import MODELS
from countycarbon_dashboard.backend.cache.disk import DiskCache
from countycarbon_dashboard.backend.jobs.status import Status
from countycarbon_dashboard.backend.records import FitRecord, Provenance, Target, saved_size
from countycarbon_dashboard.backend.settings import FIA

Report = Callable[[Status], object]


def make_fit(record: FitRecord, study: Study, path: Path, report: Report) -> Fit | None:
    """Fit, and save to `path`. The fit is returned only if it could not be saved."""

    def progress(now: Any) -> None:
        report(Status(now.stage, now.fraction, now.seconds_left, now.preview, "fit"))

    with _alone(path, report):
        with suppress(InputError):
            countycarbon.open_fit(path)
            return None
        with _arguments(record.target) as target:
            fit = countycarbon.fit(
                study, model=record.model, varying=record.varying, progress=progress, **target
            )
        report(Status("Saving", 1.0, step="fit"))
        try:
            fit.save(path)
        except InputError:
            return fit
        return None


def add_states(
    asked: Provenance, refresh: bool, folder: Path, limit: float, report: Report
) -> tuple[FitRecord, Fit | None]:
    """Download, import and fit states, within the `limit` of the cache in `folder`. See also `make_fit`."""
    disk = DiskCache(folder, limit)
    room = disk.room(downloading=True)

    def progress(stage: str, done: int, total: int | None) -> None:
        fraction, step = done / total if total else 0.0, "import"
        if stage == "Downloading":
            _require_room("FIA’s tables need", total or done, room, limit)
            stage += f", {done / 1e6:,.1f} of {(total or done) / 1e6:,.1f} MB"
        if stage.startswith(("Checking sizes", "Downloading")):
            step = "download"
        report(Status(stage, fraction, step=step))

    report(Status("Looking for the tables", step="download"))
    study = countycarbon.load_study(
        dataset=FIA, states=asked.states, pool=asked.pool, refresh=refresh, progress=progress
    )
    record = replace(FitRecord.standard(asked.family, study, asked), kept=True)
    _require_room("The fit needs", saved_size(record, study), disk.room(), limit)
    return record, make_fit(record, study, disk.place(record.key), report)


def rehearse(report: Report) -> None:
    """Fit a few made-up plots and discard the result, which loads the libraries and the compiled sampler."""
    cells = pd.MultiIndex.from_product([range(44001, 44010, 2), range(2010, 2014)], names=["fips", "year"])
    plots = cells.repeat(4).to_frame(index=False)
    plots["carbon"] = np.random.default_rng(0).gamma(2, 20, len(plots))
    study = countycarbon.load_study(plots, use="elevation")
    for model in MODELS:
        countycarbon.fit(
            study,
            model=model,
            varying=["elevation"],
            draws=20,
            progress=lambda now: report(Status(now.stage)),
        )


def _require_room(need: str, size: int, room: float, limit: float) -> None:
    if size > room:
        raise InputError(
            f"{need} {size / 1e6:,.1f} MB, and named fits and earlier downloads leave "
            f"{max(room, 0) / 1e6:,.1f} MB of the server’s {limit / 1e9:g} GB. "
            "Remove a state or a fit, or raise --cache-limit."
        )


@contextmanager
def _arguments(target: Target) -> Iterator[dict[str, Any]]:
    """The arguments of `fit` that differ from its defaults."""
    arguments = {} if target.response == Target.response else {"response": target.response}
    if not target.totals:
        yield arguments
        return
    with tempfile.TemporaryDirectory(prefix="countycarbon-", ignore_cleanup_errors=True) as folder:
        path = Path(folder) / Path(target.totals_name).name
        path.write_bytes(base64.b64decode(target.totals))
        try:
            yield arguments | {"totals": path}
        except InputError as error:
            raise InputError(str(error).replace(str(path), path.name)) from error


@contextmanager
def _alone(path: Path, report: Report) -> Iterator[None]:
    """Wait for any other process that is making this fit. Where locks fail, both make it."""
    lock = FileLock(path.with_suffix(".lock"))
    with suppress(OSError, NotImplementedError):
        try:
            lock.acquire(timeout=0)
        except Timeout:
            report(Status("Waiting for another server that is making the same fit", step="fit"))
            lock.acquire()
    try:
        yield
    finally:
        lock.release()
