"""Windows, by simulating its errors: open files, virus scanners, forbidden names and wildcards."""

import atexit
import errno
import math
import os
import shutil
import tempfile
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from countycarbon import InputError
from countycarbon.files import archives, windows
from countycarbon.files.atomic import check_writable, replacing
from countycarbon.files.downloads import CannotKeepError, Remote
from countycarbon.results.table_files import write_table

TABLE = pd.DataFrame({"name": ["Doña Ana"]})


def contents(folder):
    return {file.name: file.read_text(encoding="utf-8") for file in folder.iterdir()}


def zipped(path, name):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(name, "cells")
    return path, archives.members(path)


def test_a_scanner_is_waited_for(held, save, tmp_path):
    out = save("old")
    held[out] = 3
    check_writable(out)
    assert contents(tmp_path) == {"table.csv": "old"}
    held[out] = 3
    write_table(TABLE, out)
    assert contents(tmp_path) == {"table.csv": "name\nDoña Ana\n"}


def test_a_result_is_kept_beside_a_file_that_stays_open(held, save, tmp_path):
    out, _ = save("old"), save("mine", "table-2.csv")
    held[out] = math.inf
    with pytest.raises(InputError, match=r"open in another program.*table-3\.csv: close"):
        write_table(TABLE, out)
    assert contents(tmp_path) == {
        "table.csv": "old",
        "table-2.csv": "mine",
        "table-3.csv": "name\nDoña Ana\n",
    }


def test_a_result_that_cannot_be_moved_at_all_is_copied(held, tmp_path):
    held[tmp_path / "new.csv"] = held[tmp_path / "new-2.csv"] = math.inf
    with pytest.raises(InputError, match=r"new-2\.csv"):
        write_table(TABLE, tmp_path / "new.csv")
    assert contents(tmp_path) == {"new-2.csv": "name\nDoña Ana\n"}


def test_a_cache_gets_no_second_copy(held, save, tmp_path):
    out = save("old")
    held[out] = math.inf
    with pytest.raises(InputError, match="Close it"), replacing(out) as scratch:
        scratch.write_bytes(b"new")
    assert contents(tmp_path) == {"table.csv": "old"}


def test_a_read_only_file_is_refused_first(held, save, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: False)
    with pytest.raises(InputError, match="read-only"):
        check_writable(save("old"))


@pytest.mark.parametrize("name", ["run 12:30.csv", "why?.csv", "con.csv", "Aux .tar.csv", "COM1.csv"])
def test_forbidden_names_are_refused(held, tmp_path, name):
    for write in (check_writable, lambda path: write_table(TABLE, path)):
        with pytest.raises(InputError, match=r"Windows .* another name"):
            write(tmp_path / name)
    assert contents(tmp_path) == {}


def test_ordinary_names_are_not(held):
    assert not any(map(windows.name_defect, ["conus.nc", "null.csv", "com10.csv", "a.aux.xml", "μ (1).csv"]))
    assert windows.name_defect("fit.")


def test_a_zips_member_is_not_written_to_a_device(held, tmp_path):
    with pytest.raises(InputError, match="AUX"), archives.unzipped(*zipped(tmp_path / "a.zip", "in/aux.tif")):
        pass


def test_an_unzipped_file_that_is_still_open_goes_at_exit(held, tmp_path, monkeypatch):
    def refuse(folder):
        raise PermissionError(errno.EACCES, "The file is being used by another process")

    at_exit = []
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "rmtree", refuse)
        patch.setattr(atexit, "register", at_exit.append)
        with archives.unzipped(*zipped(tmp_path / "a.zip", "rain.nc")) as folder:
            assert (folder / "rain.nc").read_bytes() == b"cells"
    at_exit[-1]()
    assert [file.name for file in tmp_path.iterdir()] == ["a.zip"]


def test_a_download_waits_for_a_scanner_and_names_an_open_file(held, server):
    remote = Remote("table.zip", f"{server.url}/table.zip")
    (server.folder / "table.zip").write_bytes(b"first")
    path = remote.fetch()
    (server.folder / "table.zip").write_bytes(b"second")
    held[path] = 3
    assert remote.fetch(refresh=True).read_bytes() == b"second"
    held[path] = math.inf
    with pytest.raises(CannotKeepError, match="open in another program; close it"):
        remote.fetch(refresh=True)
    assert path.read_bytes() == b"second"


def test_wildcards_are_expanded_in_order_and_brackets_are_text(held, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b[1].tif", "a[1].tif", "c[1].tif", "a1.tif"):
        Path(name).touch()
    arguments = ["a[1].tif", "*[1].tif", "A*=06109", "~1.csv", "~"]
    expected = ["a[1].tif", "a[1].tif", "b[1].tif", "c[1].tif", "A*=06109", "~1.csv", str(Path.home())]
    assert windows.expanded(arguments) == expected
    monkeypatch.setattr(windows, "ON_WINDOWS", False)
    assert windows.expanded(arguments) == arguments
