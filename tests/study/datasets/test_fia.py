"""States' plots come from DataMart once, with canopy cover and without thin years."""

import re
import shutil
import time
import zipfile

import numpy as np
import pandas as pd
import pytest

from countycarbon import download_fia, load_study

CODES = {"RI": 44, "CT": 9, "DE": 10, "MD": 24}
YEARS = np.repeat([2004, 2005, 2006, 2007, 2008], [2, 12, 12, 12, 2])


def publish(mirror, state, pounds=1000, **plot):
    """Simulated tables of 40 plots, of which 30 are forest with one tree."""
    keys, status = [f"{CODES[state]}{number:03d}" for number in range(40)], np.tile([1, 1, 1, 2], 10)
    plots = {"CN": keys, "STATECD": CODES[state], "COUNTYCD": np.tile([1, 3, 5], 14)[:40], "MEASYEAR": YEARS}
    plots |= {"PLOT": range(1, 41), "PLOT_STATUS_CD": status, "INVYR": YEARS, "LON": -72.7, "LAT": 41.8}
    conditions = {"PLT_CN": keys, "CONDID": 1, "COND_STATUS_CD": status, "CONDPROP_UNADJ": 1.0}
    trees = {"PLT_CN": np.array(keys)[status == 1], "CONDID": 1, "STATUSCD": 1, "TPA_UNADJ": 6.0}
    trees |= {"CARBON_AG": pounds + np.arange(30), "CARBON_BG": 200}
    folder = mirror.folder / "fia" / "CSV"
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in {"PLOT": plots | plot, "COND": conditions, "TREE": trees}.items():
        with zipfile.ZipFile(folder / f"{state}_{name}.zip", "w") as archive:
            archive.writestr(f"{state}_{name}.csv", pd.DataFrame(table).to_csv(index=False))


@pytest.fixture
def datamart(mirror):
    mirror.add_canopy()
    publish(mirror, "RI")
    return mirror


def test_a_state_with_canopy_cover_and_then_without_a_network(datamart):
    study = load_study(dataset="fia", states="rhode island")
    assert (study.name, study.years, len(study.plots)) == ("Rhode Island (FIA)", (2005, 2006, 2007), 36)
    assert (len(study.counties), study.covariate_names, study.interpolated) == (5, ("tcc",), ("tcc",))
    notes = " ".join(study.notes)
    assert "Left out 2004 and 2008 (4 plots)" in notes
    assert f"downloaded on {time.strftime('%Y-')}" in notes
    assert "SURVEY" in notes
    assert "Kept 40 plots" in study.notes[-1]
    shutil.rmtree(datamart.folder)
    again = load_study(dataset="fia", states=["RI"])
    assert (again.fingerprint(), again.notes) == (study.fingerprint(), study.notes)
    assert len(load_study(dataset="fia", states="RI", years=(2004, 2008)).plots) == 40


def test_a_failed_refresh_loses_nothing(datamart, refusal):
    first = load_study(dataset="fia", states="RI")
    publish(datamart, "RI", pounds=2000)
    assert load_study(dataset="fia", states="RI").fingerprint() == first.fingerprint()
    newer = load_study(dataset="fia", states="RI", refresh=True)
    assert newer.plots["carbon"].mean() > 1.9 * first.plots["carbon"].mean()
    shutil.rmtree(datamart.folder)
    assert "RI_PLOT.zip" in refusal(dataset="fia", states="RI", refresh=True)
    assert load_study(dataset="fia", states="RI").fingerprint() == newer.fingerprint()


def test_tables_downloaded_since_are_imported(server, datamart, monkeypatch):
    monkeypatch.setenv("COUNTYCARBON_MIRROR", server.url)
    first = load_study(dataset="fia", states="RI")
    server.requests.clear()
    load_study(dataset="fia", states="RI")
    assert server.requests == []
    publish(datamart, "RI", pounds=2000)
    download_fia("RI", refresh=True)
    assert load_study(dataset="fia", states="RI").plots["carbon"].mean() > 1.9 * first.plots["carbon"].mean()


def test_a_damaged_import_is_made_again(datamart, tmp_path):
    first = load_study(dataset="fia", states="RI")
    (kept,) = (tmp_path / "home").rglob("*.parquet")
    kept.write_bytes(kept.read_bytes()[:100])
    assert load_study(dataset="fia", states="RI").fingerprint() == first.fingerprint()


def test_each_pool_has_its_own_import(datamart):
    live, roots, both = (
        load_study(dataset="fia", states="RI", pool=pool) for pool in (None, "roots", "roots,live")
    )
    assert (live.pool, roots.pool, both.pool) == ("live", "roots", "live+roots")
    assert roots.plots["carbon"].max() == pytest.approx(200 * 6 * 0.001120851)
    assert both.plots["carbon"].sum() == pytest.approx(
        live.plots["carbon"].sum() + roots.plots["carbon"].sum()
    )


def test_canopy_cover_is_left_out_only_if_it_was_not_asked_for(mirror, refusal):
    publish(mirror, "RI")
    study = load_study(dataset="fia", states="RI")
    assert (study.covariate_names, study.interpolated) == ((), ())
    assert any(note.startswith("Went on without canopy cover") for note in study.notes)
    assert "cannot be fetched" in refusal(dataset="fia", states="RI", use="tcc")
    mirror.add_canopy()
    assert load_study(dataset="fia", states="RI").covariate_names == ("tcc",)


def test_the_users_tables_join_or_replace_canopy_cover(datamart, covariates):
    covariates["year"] -= 7
    joined = load_study(covariates=covariates.drop(columns="tcc"), dataset="fia", states="RI")
    assert (joined.covariate_names, joined.interpolated) == (("tcc", "rain"), ("tcc",))
    own = load_study(
        covariates=covariates.rename(columns={"year": "t"}), dataset="fia", states="RI", columns={"year": "t"}
    )
    assert (own.covariates["tcc"].tolist(), own.interpolated) == (covariates["tcc"].tolist(), ())


def test_several_states_and_the_district(datamart):
    publish(datamart, "DE")
    publish(datamart, "MD")
    study = load_study(dataset="fia", states="MD,de,DC")
    assert study.name == "District of Columbia, Delaware and Maryland (FIA)"
    assert (len(study.counties), len(study.plots)) == (28, 72)
    assert any("no plots in DC" in note for note in study.notes)


def test_plots_under_connecticuts_planning_regions_go_by_their_coordinates(datamart):
    hartford = np.arange(40) % 2 == 0
    publish(datamart, "CT", COUNTYCD=110, LON=np.where(hartford, -72.7, -72.3))
    study = load_study(dataset="fia", states="CT")
    assert study.plots["fips"].value_counts().to_dict() == {"09003": 18, "09013": 18}
    assert any("40 plots of Connecticut under planning regions" in note for note in study.notes)


def test_progress_can_cancel_at_every_call(datamart, tmp_path):
    stages = []
    expected = load_study(dataset="fia", states="RI", progress=lambda stage, *_: stages.append(stage))
    assert {stage.split()[0] for stage in stages} >= {"Reading", "Getting"}
    for last in dict.fromkeys(stages):
        shutil.rmtree(tmp_path / "home")

        def cancel(stage, done, total, last=last):
            if stage == last:
                raise TimeoutError

        with pytest.raises(TimeoutError):
            load_study(dataset="fia", states="RI", progress=cancel)
        assert load_study(dataset="fia", states="RI").fingerprint() == expected.fingerprint()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"dataset": "fia"}, "needs --states"),
        ({"dataset": "fia", "states": "AK"}, "'AK' is not"),
        ({"dataset": "fia", "states": "DC"}, "DC has no FIA tables"),
        ({"dataset": "fia", "states": "RI", "pool": "../leaves"}, "leaves"),
        ({"dataset": "fia", "states": "RI", "years": (1990, 1991)}, "no plots in 1990–1991"),
        ({"dataset": "california", "pool": "soil"}, "go with --dataset fia"),
        ({"dataset": "california", "refresh": True}, "go with --dataset fia"),
    ],
)
def test_refusals(datamart, refusal, options, cause):
    assert cause in refusal(**options)


def test_rhode_island(mirror, real_data, monkeypatch):
    monkeypatch.setenv("COUNTYCARBON_MIRROR", str(real_data))
    study = load_study(dataset="fia", states="RI")
    assert (len(study.plots), study.years[0], study.years[-1]) == (393, 2003, 2024)
    assert study.plots["carbon"].mean() == pytest.approx(39.76, abs=0.005)
    assert list(study.plots.columns[3:]) == ["plot", "survey_weight", "forest"]


def test_the_imports_warnings_are_logged_once_and_kept(datamart, caplog):
    for _ in ("imported", "kept"):
        caplog.clear()
        study = load_study(dataset="fia", states="RI")
        assert (
            caplog.text.count("Skipped the filter") == " ".join(study.notes).count("Skipped the filter") > 0
        )


def test_the_years_that_are_said_to_keep_all_do(datamart):
    advice = re.search(
        r"--years (\d+)-(\d+) keeps all", " ".join(load_study(dataset="fia", states="RI").notes)
    )
    assert len(load_study(dataset="fia", states="RI", years=tuple(map(int, advice.groups()))).plots) == 40
