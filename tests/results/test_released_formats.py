"""Fits saved in each released format, which every later version must open whole."""

import json
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import countycarbon as cc

HERE = Path(__file__).parent

pytestmark = pytest.mark.parametrize("model", ["paper", "calibrated"])


@pytest.fixture(params=["format_1", "format_2"])
def folder(request):
    return HERE / request.param


def test_every_variable_is_read(folder, model):
    fit = cc.open_fit(folder / f"{model}.nc")
    with xr.open_datatree(folder / f"{model}.nc") as tree:
        for group, opened in {"posterior": fit.posterior, "statistics": fit.statistics}.items():
            for name, variable in tree[group].data_vars.items():
                xr.testing.assert_equal(opened[name], variable)
        assert fit.study.plots["carbon"].tolist() == tree["observed_data/carbon"].to_numpy().tolist()
        pairs = tree["constant_data/county"].to_numpy()[tree["constant_data/adjacency"].to_numpy()]
        assert fit.study.adjacency.to_numpy().tolist() == pairs.tolist()


def test_it_gives_the_answers_it_gave_when_it_was_saved(folder, model):
    fit = cc.open_fit(folder / f"{model}.nc")
    answers = json.loads((folder / f"{model}.json").read_text(encoding="utf-8"))
    assert fit.study.outlines().total_bounds.tolist() == pytest.approx(answers.pop("bounds"))
    then, now = answers.pop("summary"), fit.summary()
    assert now["waic"] == pytest.approx(then["waic"])
    for key in then.keys() - {"waic", "diagnostics", "verdict"}:
        assert now[key] == then[key]
    for name, columns in answers.items():
        table = getattr(fit, name)()[list(columns)]
        pd.testing.assert_frame_equal(
            table, pd.DataFrame(columns).astype(table.dtypes), check_dtype=False, atol=1e-5
        )


def test_format_1_is_live_tree_carbon_over_all_land_and_saves_as_format_2(model, tmp_path):
    fit = cc.open_fit(HERE / "format_1" / f"{model}.nc")
    assert (fit.summary()["response"], fit.summary()["pool"]) == ("carbon", "live")
    fit.save(tmp_path / "again.nc")
    again = cc.open_fit(tmp_path / "again.nc")
    assert again.study.fingerprint() == fit.study.fingerprint()
    assert again.summary() == fit.summary() | {"format_version": 2}
    pd.testing.assert_frame_equal(again.regions(), fit.regions())


def test_it_can_be_refitted(folder, model):
    earlier = cc.open_fit(folder / f"{model}.nc")
    again = cc.fit(cc.load_study(dataset=earlier.study), model=model, chains=2, draws=20)
    assert again.study.fingerprint() == earlier.study.fingerprint()
    assert again.estimates()["mean"].notna().all()
