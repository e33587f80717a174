"""A home and links that release 1.0.0 left, opened by a later release with another calibrated model."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import countycarbon
from countycarbon_dashboard.backend import records, registry
from countycarbon_dashboard.backend.identity import Identity

SAVED = Path(__file__).parents[2] / "results" / "format_1" / "calibrated.nc"
# What release 1.0.0 called that file when it served it, and how it kept it as a visitor's refit.
SERVED_ID, KEY = "b8dbe7deb3e611ac-calibrated", "a475776bf726da3c92c778912244c17c"
REFIT_ID = "0123456789abcdef01234567-calibrated"
RECORD = {
    "family": "0123456789abcdef01234567",
    "model": "calibrated",
    "name": "Mine",
    "dataset": "simulated example",
    "fingerprint": "db07c9825b14581e3858ddd624e905d5",
    "varying": [],
    "version": "1.0.0",
    "about": "22 plots, 3 areas, 2010–2012; tcc, rain",
    "simulated": True,
    "owner": Identity("first").owner,
    "kept": True,
    "created": 1797868554.9,
}


@pytest.fixture(autouse=True)
def old_home(home, monkeypatch):
    for module in (records, registry):
        monkeypatch.setattr(module, "__version__", "99.0.0")
    (home / "fits").mkdir(parents=True)
    shutil.copy(SAVED, home / "fits" / f"{KEY}.nc")
    (home / "fits" / f"{REFIT_ID}.json").write_text(json.dumps(RECORD))


@pytest.mark.parametrize("fit_id", [REFIT_ID, SERVED_ID])
def test_a_link_opens_the_saved_draws_and_says_which_model_made_them(start, fit_id):
    found = start(files=(SAVED,)).settled(fit_id)
    assert found.record.id == fit_id
    np.testing.assert_array_equal(found.fit.posterior["mu"], countycarbon.open_fit(SAVED).posterior["mu"])
    assert "calibrated model of 1.0.0" in found.record.label
    assert "County Carbon 1.0.0" in found.notice


def test_the_same_refit_is_made_anew_and_the_old_one_stays(start):
    server = start()
    study = server.settled(REFIT_ID).study
    record = server.visitor().refit(study, model="calibrated", varying=[])
    assert replace(record, version="1.0.0").key == KEY != record.key
    assert len(server.registry.queue) == 1
    assert server.settled(REFIT_ID).record.key == KEY


def test_a_data_sets_own_fit_is_made_anew(start, home, until):
    server = start(dataset="conus-simulated")
    record = server.registry.find("conus-simulated-calibrated")
    shutil.copy(SAVED, server.registry.disk.place(replace(record, version="1.0.0").key))
    assert until(lambda: (found := server.visitor().resolve()).study and found).fit is None
    assert len(server.registry.queue) == 1


def test_a_lost_old_fit_is_not_replaced_by_the_new_model(start, home):
    paper = records.FitRecord(**RECORD | {"model": "paper", "varying": ()})
    (home / "fits" / f"{KEY}.nc").rename(home / "fits" / f"{paper.key}.nc")
    (home / "fits" / f"{paper.id}.json").write_text(json.dumps(RECORD | {"model": "paper"}))
    assert "damaged or gone" in start().settled(REFIT_ID).error
    assert not (home / "fits" / f"{KEY}.nc").exists()
