"""`download`, against a DataMart on loopback and in a folder."""

import os
import time

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from countycarbon import InputError, download_fia, home, import_fia
from countycarbon.files import downloads
from countycarbon.files.transfer import Patience
from countycarbon.sources.fia import datamart


@pytest.fixture
def mart(server, inventory):
    inventory(44).save_zipped(server.folder / "fia" / "CSV")
    return inventory(9).save_zipped(server.folder / "fia" / "CSV", "CT_")


def cached(name):
    return home() / "downloads" / "fia" / "CSV" / name


def asked(server):
    names = [name for name, _ in server.requests]
    server.requests.clear()
    return names


def test_the_command_fetches_and_imports(mart, tmp_path, run):
    code, said = run("download", "RI", "connecticut", "--below-ground", "--out", tmp_path / "plots.csv")
    assert code == 0
    assert "Kept 240 plots" in said
    written = pd.read_csv(tmp_path / "plots.csv", dtype={"fips": str, "plot": str})
    assert_frame_equal(written, import_fia(mart, below_ground=True))


def test_the_cache_serves_until_refreshed_even_with_no_network(mart, server, tmp_path, monkeypatch):
    plots = download_fia("RI")
    assert len(asked(server)) == 4
    assert_frame_equal(download_fia(["ri"]), plots)
    assert asked(server) == []
    download_fia("RI", refresh=True)
    assert len(asked(server)) == 4
    monkeypatch.setenv("COUNTYCARBON_MIRROR", str(tmp_path / "empty"))
    assert_frame_equal(download_fia("RI"), plots)


def test_a_folder_serves_as_the_mirror(mart, server, monkeypatch):
    monkeypatch.setenv("COUNTYCARBON_MIRROR", str(server.folder))
    assert_frame_equal(download_fia("RI,CT"), import_fia(mart))
    with pytest.raises(InputError, match=r"VT_PLOT.zip: the folder .* has no such file.*import-fia"):
        download_fia("VT")


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (404, "answered 404"),
        (503, "answered 503"),
        ("silent", "timed out"),
        ("cut", "cut off after"),
        ("short", "it is cut off"),
        ("page", "web page"),
    ],
)
def test_a_failure_gives_the_address_and_the_way_round(
    mart, server, tmp_path, run, monkeypatch, fault, cause
):
    download_fia("RI")
    cached("RI_TREE.zip").unlink()
    server.ranges, server.faults["RI_TREE.zip"] = False, [fault] * 3
    with monkeypatch.context() as patch:
        if fault == "silent":
            patch.setattr(downloads, "PATIENT", Patience(connect=5, read=0.2, attempts=1, pause=0))
        code, said = run("download", "RI", "--out", tmp_path / "plots.csv")
    message = said.splitlines()[-1]
    assert code == 2
    assert all(part in message for part in (f"{server.url}/fia/CSV/RI_TREE.zip", cause, "import-fia FOLDER"))
    assert not (tmp_path / "plots.csv").exists()
    server.faults.clear()
    asked(server)
    assert len(download_fia("RI")) == 120
    assert asked(server) == ["RI_TREE.zip"]


def test_a_missing_survey_table_is_skipped_but_an_outage_is_not(mart, server, caplog):
    server.faults["RI_SURVEY.zip"] = [500] * 3
    with pytest.raises(InputError, match=r"RI_SURVEY.zip"):
        download_fia("RI")
    (mart / "RI_SURVEY.zip").unlink()
    assert len(download_fia("RI")) == 120
    assert "no SURVEY table" in caplog.text


@pytest.mark.parametrize("spoil", [lambda data: data[:500], lambda data: data.replace(b",6.0,", b",6.1,", 1)])
def test_a_corrupt_cache_is_fetched_again(mart, spoil):
    plots = download_fia("RI")
    cached("RI_TREE.zip").write_bytes(spoil(cached("RI_TREE.zip").read_bytes()))
    assert_frame_equal(download_fia("RI"), plots)


def test_a_file_that_is_corrupt_on_the_server_is_named(mart, server):
    (mart / "RI_TREE.zip").write_bytes((mart / "RI_TREE.zip").read_bytes().replace(b",6.0,", b",6.1,", 1))
    with pytest.raises(InputError, match=f"damaged.*{server.url}/fia/CSV/RI_TREE.zip.*import-fia"):
        download_fia("RI")


def test_old_tables_are_not_completed_with_new_ones(mart, server):
    download_fia("RI")
    for file in cached("").glob("*.zip"):
        os.utime(file, (time.time() - 90 * 86400,) * 2)
    cached("RI_TREE.zip").unlink()
    asked(server)
    download_fia("RI")
    assert len(asked(server)) == 4


def test_all_means_the_48_states(server, monkeypatch, tables):
    folder = tables.save_zipped(server.folder / "fia" / "CSV")
    for state in set(datamart.state_table().state) - {"RI", "DC"}:
        for table in tables:
            os.link(folder / f"RI_{table}.zip", folder / f"{state}_{table}.zip")
    monkeypatch.setattr(datamart, "import_fia", lambda paths, **options: pd.Series(paths))
    assert len({path.name for path in download_fia("ALL")}) == 48 * 4


@pytest.mark.parametrize("states", ["RI,XX", "DC", "", "Alaska"])
def test_unknown_states_are_refused_before_any_download(server, states):
    with pytest.raises(InputError, match="states"):
        download_fia(states)
    assert server.requests == []
