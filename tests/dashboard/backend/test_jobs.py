"""Fits in real worker processes, and what can go wrong with them."""

import multiprocessing
import os
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import psutil
import pytest

import countycarbon
from countycarbon import InputError
from countycarbon_dashboard.backend.settings import MOST_JOBS


def refit(server, study, name="", user="first"):
    return server.visitor(user).refit(study, model="paper", varying=["tcc"], name=name)


def test_two_servers_make_a_fit_once_and_it_is_the_librarys(start, study, home):
    servers = start(), start()
    records = [refit(server, study, user=str(number)) for number, server in enumerate(servers)]
    first, second = (server.settled(record.id).fit for server, record in zip(servers, records, strict=True))
    assert first.settings["seconds"] == second.settings["seconds"]
    assert len(list(home.glob("fits/*.nc"))) == 1
    np.testing.assert_array_equal(first.posterior["mu"], countycarbon.fit(study).posterior["mu"])


def test_the_queue_has_a_limit_and_cancelling_ends_the_worker(start, study, until, home):
    server = start()
    visitor = server.visitor()
    with server.hold(server.path(study)):
        first, shared = refit(server, study), refit(server, study, user="second")
        worker = server.held_worker(first.id)
        assert sys.platform == "win32" or worker.nice() > psutil.Process().nice() or worker.nice() == 19
        queued = [refit(server, replace(study, name=str(n))) for n in range(MOST_JOBS - 1)]
        assert visitor.resolve(fit_id=queued[1].id).status.text == "Waiting for 2 other fits"
        with pytest.raises(InputError, match=f"at most {MOST_JOBS} fits"):
            refit(server, replace(study, name="one too many"))

        for record in (*queued, first):
            visitor.cancel(record.id)
        assert visitor.jobs() == []
        assert server.held_worker(shared.id) == worker
        server.visitor("second").cancel(shared.id)
        until(lambda: not worker.is_running())
    assert len(server.registry.queue) == 0
    assert list(home.glob("fits/*.nc")) == list(home.glob("fits/*.json")) == []


def test_a_warm_worker_makes_one_fit_after_another_and_is_replaced_when_it_ends(start, study, until):
    def workers():
        children = psutil.Process().children()
        return [
            each for each in children if each.status() != "zombie" and "spawn_main" in str(each.cmdline())
        ]

    server = start()
    server.registry.queue.keep_warm()
    (worker,) = until(workers)
    fits = [server.settled(refit(server, replace(study, name=name)).id).fit for name in "ab"]
    assert workers() == [worker]
    for fit in fits:
        np.testing.assert_array_equal(fit.posterior["mu"], countycarbon.fit(study).posterior["mu"])
    worker.kill()
    until(lambda: not multiprocessing.active_children())
    assert server.settled(refit(server, study).id).fit.converged


def test_a_damaged_fit_is_reported_and_can_be_made_again(start, study, quick_fit):
    server = start()
    quick_fit.save(path := server.path(study))
    record = refit(server, study, "Mine")
    path.write_bytes(path.read_bytes()[:-1000])

    server = start()
    assert "damaged" in server.settled(record.id).error
    assert refit(server, study, "Mine").id == record.id
    assert server.settled(record.id).fit.converged
    assert countycarbon.open_fit(path).converged


def test_a_served_fit_switches_to_the_other_model(start, fit_file):
    server = start(files=(fit_file,))
    visitor = server.visitor()
    served = visitor.resolve()
    other = server.settled(visitor.resolve(fit_id=served.record.id, model="calibrated").record.id)
    assert (other.error, other.record.name) == ("", served.record.name)
    assert other.fit.model == "calibrated"
    assert other.study.fingerprint() == served.study.fingerprint()
    assert visitor.resolve(fit_id=other.record.id, model="paper").fit is served.fit


def test_a_served_fit_that_was_scaled_is_not_made_unscaled_under_the_other_model(start, quick_fit, tmp_path):
    plots = quick_fit.study.plots.assign(
        carbon=np.random.default_rng(0).normal(40, 1, len(quick_fit.study.plots))
    )
    totals = pd.DataFrame({"state": ["RI"], "year": 2012, "total": 12.0})
    countycarbon.fit(countycarbon.load_study(plots), draws=20, totals=totals).save(tmp_path / "scaled.nc")
    visitor = start(files=(tmp_path / "scaled.nc",)).visitor()
    assert not visitor.can_switch(visitor.resolve().record.id, "calibrated")


def test_a_home_that_cannot_be_written_still_gives_a_fit(start, study, home):
    home.write_text("A file where the folder should be stops even the administrator.")
    server = start()
    assert server.settled(refit(server, study, "Mine").id).fit.converged
    assert server.visitor().cache_limit is None


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="needs to limit another process's files")
def test_a_full_disk_gives_the_fit_with_a_warning_and_loses_no_other(
    start, study, quick_fit, home, monkeypatch
):
    # A module that is first imported under the limit would leave its bytecode cut off.
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    server = start()
    earlier = replace(study, name="earlier")
    quick_fit.save(server.path(earlier))
    kept = refit(server, earlier, "Earlier")
    with server.hold(server.path(study)):
        record = refit(server, study, "Later")
        server.held_worker(record.id).rlimit(psutil.RLIMIT_FSIZE, (10_000, 10_000))
    found = server.settled(record.id)
    assert found.fit.converged
    assert "could not save" in found.notice
    assert [record.name for record in start().visitor().fits() if record.owner] == ["Earlier"]
    assert start().settled(kept.id).fit
    assert list(home.glob("fits/.partial*")) == []


def test_what_a_killed_worker_left_is_cleared_away_once_it_is_old(start, home):
    old, recent = home / "fits" / ".partial-old", home / "fits" / ".partial-recent"
    for folder in (old, recent):
        folder.mkdir(parents=True)
        (folder / "fit.nc").write_bytes(b"half")
    os.utime(old, (0, 0))
    start()
    assert list(home.glob("fits/.partial*")) == [recent]
