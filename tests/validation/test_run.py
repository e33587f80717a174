"""The whole study, on a local cluster and on scheduler and worker processes of its own, all on loopback."""

import json
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import pandas as pd
import psutil
import pytest
from distributed import Client
from typer.testing import CliRunner

from countycarbon import InputError, simulate
from countycarbon.cli import application
from countycarbon.cli.study_options import StudyOptions
from countycarbon.validation import cluster
from countycarbon.validation.estimators import Settings
from countycarbon.validation.populations import resampled
from countycarbon.validation.report import write_report
from countycarbon.validation.scoring import score

QUICK = {"replicates": 6, "estimators": ["direct", "fay-herriot", "paper"], "chains": 2, "draws": 50}
RESULTS = ("summary.csv", "county-years.csv", "summary.md")


def results(folder):
    return {name: (folder / name).read_bytes() for name in RESULTS}


def stamps(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*.npz")}


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def dask_process(folder, role, *arguments):
    command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments, "--host", "127.0.0.1"]
    process = subprocess.Popen([*command, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"], cwd=folder)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def worker(folder, address):
    return dask_process(folder, "worker", address, "--no-nanny", "--nthreads", "1", "--local-directory", ".")


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scheduler")
    contact = folder / "scheduler.json"
    with dask_process(folder, "scheduler", "--port", "0", "--scheduler-file", contact.name):
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        yield json.loads(contact.read_text())["address"]


@pytest.fixture(scope="module")
def local_run(study, tmp_path_factory):
    """The folder of a run on the default cluster, and every address on which that cluster listened."""
    folder, listening = tmp_path_factory.mktemp("local"), set()
    me = psutil.Process()

    def addresses(processes):
        return {c.laddr for each in processes for c in each.net_connections() if c.status == "LISTEN"}

    others, before = set(me.children()), addresses([me])

    def look(now):
        if now.fraction == 1:
            listening.update(addresses({me, *me.children()} - others) - before)

    simulate(study, folder, workers=2, progress=look, **QUICK)
    return folder, listening


@pytest.fixture
def finished(local_run, tmp_path):
    return shutil.copytree(local_run[0], tmp_path / "finished")


def test_the_local_cluster_stays_on_loopback_without_a_dashboard(local_run):
    _, listening = local_run
    assert {address.ip for address in listening} == {"127.0.0.1"}
    assert 8787 not in {address.port for address in listening}


def test_every_result_is_labelled_as_simulated(finished):
    summary, cells = (pd.read_csv(finished / name) for name in RESULTS[:2])
    assert summary["simulated"].all() and cells["simulated"].all()
    assert len(cells) == 3 * 12 * 5
    text = (finished / "summary.md").read_text(encoding="utf-8")
    assert text.startswith("**Simulated data: 6 replicates")
    assert "not all fits converged" in text.splitlines()[0]
    row = summary.query("scope == 'own' and canopy == 'all' and estimator == 'paper'").iloc[0]
    assert f"| {row['rmse']:.2f} ± {row['rmse_se']:.2f} |" in text
    assert (finished / "figure.png").read_bytes().startswith(b"\x89PNG")


def test_a_real_cluster_gives_the_same_results_through_a_killed_worker_and_an_interruption(
    study, finished, scheduler, tmp_path
):
    out = tmp_path / "out"
    with ExitStack() as workers, Client(scheduler, set_as_default=False) as observer:
        doomed = workers.enter_context(worker(tmp_path, scheduler))

        def kill_then_interrupt(now):
            done = round(18 * now.fraction)
            if done == 1:
                # The only worker, so the population goes with it. It has most fits still to do.
                doomed.kill()
                wait_until(lambda: not observer.nthreads())
                workers.enter_context(worker(tmp_path, scheduler))
            if done == 14:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            simulate(study, out, scheduler=scheduler, progress=kill_then_interrupt, **QUICK)
        assert observer.nthreads(), "the new worker must have been needed"
        kept = stamps(out)
        assert len(kept) == 14

        simulate(study, out, scheduler=scheduler, **QUICK)
        assert results(out) == results(finished)

        wider = QUICK | {"replicates": 7, "estimators": [*QUICK["estimators"], "sub-model"]}
        simulate(study, out, scheduler=scheduler, **wider)
        assert len(stamps(out)) == 7 * 4
        assert kept.items() <= stamps(out).items()


def test_fewer_replicates_and_estimators_are_scored_without_a_cluster(study, finished):
    before = stamps(finished)
    options = QUICK | {"replicates": 2, "estimators": ["Paper"]}
    summary = simulate(study, finished, scheduler="not an address", **options)
    assert set(summary["replicates"]) == {2} and set(summary["estimator"]) == {"paper"}
    assert stamps(finished) == before


def test_the_command_passes_its_options_and_prints_the_summary(study, finished, monkeypatch):
    monkeypatch.setattr(StudyOptions, "load", lambda inputs: study)
    options = "--replicates 3 --estimators paper,direct --varying tcc --chains 2 --draws 50 --seed 0"
    done = CliRunner().invoke(application(), ["simulate", *options.split(), "--out", str(finished)])
    assert done.exit_code == 0, done.exception
    assert done.stdout.startswith("**Simulated data: 3 replicates")
    assert "| paper |" in done.stdout and "fay-herriot" not in done.stdout


def test_trajectories_are_labelled_as_real_and_keyed_by_their_sample(tmp_path):
    rows = [
        (fips, year, plot + year % 100, plot)
        for fips in (44001, 44003, 44007)
        for plot in range(20)
        for year in range(2000 + plot % 5, 2015, 5)
    ]
    pd.DataFrame(rows, columns=["fips", "year", "carbon", "plot"]).to_csv(tmp_path / "plots.csv", index=False)
    options = "--population trajectories --years 2004-2010 --replicates 2 --estimators direct --workers 1"
    command = ["simulate", *options.split(), "--plots", f"{tmp_path}/plots.csv", "--out", f"{tmp_path}/out"]
    done = CliRunner().invoke(application(), command)
    assert done.exit_code == 0, done.exception
    assert done.stdout.startswith("**Real plots, resampled: 2 replicates")
    cells = pd.read_csv(tmp_path / "out" / "county-years.csv")
    assert not cells["simulated"].any()
    # Only the visits beyond --years make the lines straight to the ends.
    assert cells["truth"].dropna().tolist() == pytest.approx([9.5 + year for year in range(4, 11)] * 3)
    for other in ("--sample fifth", "--visit-step 2", "--response forest-share", "--years 2005-2010"):
        refused = CliRunner().invoke(application(), [*command, *other.split()])
        assert "holds a simulation study with" in str(refused.exception)


def test_a_folder_from_other_plots_is_refused_and_untouched(study, finished):
    before = results(finished), stamps(finished)
    with pytest.raises(InputError, match="other plots"):
        simulate(replace(study, plots=study.plots.iloc[1:]), finished, **QUICK)
    assert (results(finished), stamps(finished)) == before


def test_an_absent_scheduler_is_named(study, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(InputError, match=f"Cannot reach.*{address}"):
            simulate(study, tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out").exists()


def test_a_cluster_with_another_version_is_refused(study, scheduler, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "99")
    with pytest.raises(InputError, match="Install countycarbon 99"):
        simulate(study, tmp_path, scheduler=scheduler)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"replicates": 0}, "replicates"),
        ({"seed": -1}, "seed"),
        ({"population": "census"}, "census"),
        ({"population": "trajectories"}, "no plot ids"),
        ({"response": "height"}, "height"),
        ({"sample": "half"}, "no sample 'half'"),
        ({"sample": 45}, "no sample 45"),
        ({"sample": "fifth"}, "trajectories"),
        ({"visit_step": 0}, "visit_step"),
        ({"years": (2011, 2012)}, "load_study"),
        ({"chains": 0}, "chains"),
        ({"draws": -5}, "draws"),
        ({"estimators": ["kriging"]}, "kriging"),
        ({"estimators": []}, "at least one"),
        ({"varying": ["rain"]}, "rain"),
        ({"scheduler": "127.0.0.1"}, "tcp://HOST:PORT"),
        ({"scheduler": "http://127.0.0.1:1"}, "tcp://HOST:PORT"),
        ({"scheduler": "127.0.0.1:99999"}, "no such port"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "not both"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_written(study, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        simulate(study, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "carbon",
    [
        pytest.param([[[1, 9, 4]], [[0, 7]], [[3, 3, 8]]], id="one year"),
        pytest.param([[[0, 0], [0]], [[0], [0, 0]]], id="all zeros"),
        pytest.param([[[5], []], [[], []]], id="one plot"),
    ],
)
def test_the_smallest_studies_get_a_report_without_nan(make_study, carbon, tmp_path):
    population = resampled(make_study(carbon))
    settings = Settings(chains=2, draws=20)
    estimates = {name: cluster.run_task(population, settings, name, 0) for name in QUICK["estimators"]}
    summary = write_report(tmp_path, population, score(population, [estimates]))
    paper = summary.query("scope == 'own' and estimator == 'paper'").iloc[0]
    assert paper["defined"] == 100 and paper["width"] > 0
    assert "nan" not in (tmp_path / "summary.md").read_text(encoding="utf-8")
