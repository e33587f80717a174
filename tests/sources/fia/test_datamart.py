"""`download`, against a DataMart on loopback and in a folder."""

import os
import shutil
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier
from types import SimpleNamespace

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
    assert ("FIA DataMart does not offer" if fault == 404 else "FIA DataMart is down") in message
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


@pytest.fixture
def tells_sizes(server, monkeypatch):
    def head(handler):
        file = server.folder / handler.path.lstrip("/")
        handler.reply(200, file.read_bytes(), {}, sent=0)

    monkeypatch.setattr(server.RequestHandlerClass, "do_HEAD", head, raising=False)


def size_of(mart):
    return sum(file.stat().st_size for file in mart.glob("RI_*"))


def test_the_size_is_told_before_any_byte_and_the_day_after(mart, server, tells_sizes):
    calls = []

    def progress(stage, done, total):
        if stage == "Downloading":
            calls.append((done, total, len(server.requests)))

    before = time.strftime("%Y-%m-%d", time.localtime(time.time() - 1))
    plots = download_fia("RI", progress=progress)
    assert (calls[0], calls[-1]) == ((0, size_of(mart), 0), (size_of(mart), size_of(mart), 4))
    assert before <= plots.attrs["downloaded"] <= time.strftime("%Y-%m-%d")
    for file in cached("").glob("*.zip"):
        os.utime(file, (time.mktime((2025, 3, 4, 12, 0, 0, 0, 0, -1)),) * 2)
    assert download_fia("RI").attrs["downloaded"] == "2025-03-04"


def test_a_download_that_does_not_fit_is_not_begun(mart, server, tells_sizes, monkeypatch):
    with pytest.raises(InputError, match="the limit is"):
        download_fia("RI", max_bytes=size_of(mart) - 1)
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=1000))
        with pytest.raises(InputError, match=r"has 0.001 MB free"):
            download_fia("RI")
    assert server.requests == []
    assert len(download_fia("RI", max_bytes=size_of(mart))) == len(download_fia("RI", max_bytes=0)) == 120


def test_the_limit_holds_where_sizes_are_not_told_first(mart):
    with pytest.raises(InputError, match="the limit is"):
        download_fia("RI", max_bytes=size_of(mart) - 1)
    assert not list(cached("").glob("RI_TREE.zip")) + list(cached("").glob("*.part*"))


@pytest.mark.parametrize("fault", ["stall", "silent"])
def test_cancelling_leaves_no_partial_file(mart, server, fault):
    class CancelError(Exception):
        pass

    def progress(stage, done, total):
        if ("RI_TREE.zip", None) in server.requests:
            raise CancelError

    server.faults["RI_TREE.zip"] = [fault]
    with pytest.raises(CancelError):
        download_fia("RI", progress=progress)
    assert not list(cached("").glob("*.part*"))
    assert len(download_fia("RI")) == 120


@pytest.mark.parametrize("refresh", [False, True])
def test_two_who_ask_at_once_download_once(mart, server, refresh):
    if refresh:
        download_fia("RI")
        asked(server)
    both = Barrier(2, timeout=60)

    def ask(_):
        def progress(stage, done, total):
            if (stage, done) == ("Checking sizes", 0):
                both.wait()

        return download_fia("RI", refresh=refresh, progress=progress)

    with ThreadPoolExecutor(2) as pool:
        assert_frame_equal(*pool.map(ask, range(2)))
    assert len(asked(server)) == 4


def test_a_pool_without_trees_does_not_fetch_them(mart, server):
    download_fia("RI", pool="soil")
    assert asked(server) == ["RI_SURVEY.zip", "RI_PLOT.zip", "RI_COND.zip"]
    download_fia("RI")
    assert asked(server) == ["RI_TREE.zip"]
    with pytest.raises(InputError, match="no pool 'bark'"):
        download_fia("CT", pool="bark")
    assert asked(server) == []


def test_the_way_round_an_outage_works(server, tables, tmp_path, run):
    out = tmp_path / "plots.csv"
    assert "save RI_CSV.zip or" in run("download", "RI", "--out", out)[1]
    (tmp_path / "saved").mkdir()
    with zipfile.ZipFile(tmp_path / "saved" / "RI_CSV.zip", "w") as archive:
        for name, frame in tables.items():
            archive.writestr(f"RI_{name}.csv", frame.to_csv(index=False))
    assert run("import-fia", tmp_path / "saved", "--out", out)[0] == 0
    assert len(pd.read_csv(out)) == 120
