import io
import os
import shutil
import zipfile
from types import SimpleNamespace

import pytest

from countycarbon import InputError
from countycarbon_dashboard.backend.access import Backend
from countycarbon_dashboard.backend.identity import Identity
from countycarbon_dashboard.backend.settings import MOST_UPLOAD_BYTES, Settings
from countycarbon_dashboard.components import uploads as module
from countycarbon_dashboard.components.uploader import Uploader
from countycarbon_dashboard.components.uploads import MOST_BYTES_OF_ALL_VISITORS, Uploads
from countycarbon_dashboard.pages.refit.form.data import FormData


@pytest.fixture
def uploads(tmp_path, monkeypatch):
    monkeypatch.setenv("COUNTYCARBON_HOME", str(tmp_path))
    uploads = Uploads()
    yield uploads
    uploads.clear()


def send(uploads, name, content=b"abc", role="covariates"):
    uploads.begin(role, name, len(content))
    assert [uploads.receive(role, content[i : i + 1]) for i in range(len(content))][-1]
    return uploads.paths(role)[-1]


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("../../plots.csv", "plots.csv"),
        ("..\\..\\plots.csv", "plots.csv"),
        ("C:plots.csv", "C_plots.csv"),
        ("<b>\0.CSV", "_b__.CSV"),
        ("NUL.csv", "_NUL.csv"),
        ("é" * 300 + ".csv", "é" * 58 + ".csv"),
    ],
)
def test_a_name_stays_a_name_in_the_visitors_folder(uploads, given, kept):
    path = send(uploads, given)
    assert (path.name, path.read_bytes()) == (kept, b"abc")
    uploads.clear()
    assert not path.parent.exists()


@pytest.mark.parametrize(
    ("name", "size", "cause"),
    [("a.pdf", 1, "not a kind"), ("..", 1, "not a kind"), ("a.csv", 0, "empty"), ("a.csv", 2**40, "200 MB")],
)
def test_a_refused_file_leaves_the_earlier_one(uploads, name, size, cause):
    earlier = send(uploads, "plots.csv", role="plots")
    with pytest.raises(InputError, match=cause):
        uploads.begin("plots", name, size)
    assert uploads.paths("plots") == (earlier,)


def test_a_fit_does_not_start_without_a_file_that_is_on_its_way(uploads):
    form = FormData()
    form.uploads = uploads
    uploads.begin("totals", "official.csv", 2)
    with pytest.raises(InputError, match=r"official\.csv is still uploading"):
        form.submit(None, "paper")
    assert form.submitted is None


def test_a_file_cannot_outgrow_its_stated_size(uploads):
    uploads.begin("plots", "a.csv", 2)
    for _ in range(2):
        with pytest.raises(InputError, match="interrupted"):
            uploads.receive("plots", b"abc")
    assert uploads.paths("plots") == ()


def test_a_file_replaces_its_namesake_and_tables_are_limited(uploads):
    first = send(uploads, "0.csv")
    for number in range(5):
        send(uploads, f"{number}.csv", b"new")
    assert not first.exists()
    with pytest.raises(InputError, match="At most 5"):
        send(uploads, "5.csv")
    assert send(uploads, "0.csv", b"again").read_bytes() == b"again"


def test_all_visitors_together_have_a_limit(uploads):
    others = [Uploads() for _ in range(MOST_BYTES_OF_ALL_VISITORS // MOST_UPLOAD_BYTES)]
    for other in others:
        other.begin("plots", "a.csv", MOST_UPLOAD_BYTES)
    with pytest.raises(InputError, match="too many uploads"):
        uploads.begin("plots", "a.csv", MOST_UPLOAD_BYTES)
    for other in others:
        other.clear()
    uploads.begin("plots", "a.csv", MOST_UPLOAD_BYTES)


def zipped(name, content):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(name, content)
    return file.getvalue()


def send_plots(uploads, name, content, fia_room=None):
    uploads.begin("plots", name, len(content), fia_room)
    uploads.receive("plots", content)
    return [[path.name for path in uploads.paths(role)] for role in ("plots", "fia")]


@pytest.mark.parametrize(
    ("name", "content", "is_fia"),
    [
        ("RI_TREE.csv", b'"CN","PLT_CN"\n', True),
        ("ri_plot (1).CSV", "CN,STATECD".encode("utf-16"), True),
        ("RI_SUBPLOT.csv", b"CN,PLT_CN\n", True),
        ("tables.zip", zipped("RI_CSV/RI_COND.csv", "CN,PLT_CN"), True),
        ("SQLite_FIADB_RI.zip", zipped("SQLite_FIADB_RI.db", "x"), True),
        ("RI_TREE.zip", b"cut off", True),
        ("state.db", b"SQLite format 3", True),
        ("plot.csv", b"fips,year,carbon\n", False),
        ("RI_PLOT.csv", b"CN,STATECD,COUNTYCD,MEASYEAR,carbon\n", False),
        ("mine.csv", b"PLT_CN,fips,year,agc\n", False),
        ("mine.zip", zipped("mine.csv", "fips,year,carbon"), False),
    ],
)
def test_fias_tables_gather_and_a_table_of_plots_takes_their_place(uploads, name, content, is_fia):
    send_plots(uploads, "earlier.csv", b"fips,year,carbon\n")
    send_plots(uploads, "CT_PLOT.csv", b"CN,STATECD\n")
    assert send_plots(uploads, name, content) == ([[], ["CT_PLOT.csv", name]] if is_fia else [[name], []])


def test_only_fias_tables_on_localhost_may_be_larger_and_the_disk_limit_holds(uploads, monkeypatch):
    monkeypatch.setattr(module, "MOST_UPLOAD_BYTES", 10)
    tree = b"CN,PLT_CN,CARBON_AG\n"
    for name, content, room, cause in [
        ("RI_TREE.csv", tree, None, "larger than the limit"),
        ("RI_TREE.csv", tree, 15, "--cache-limit"),
        ("plots.csv", b"fips,year,carbon\n", 100, "larger than the limit"),
        ("plot.csv", b"fips,year,carbon\n", 100, "larger than the limit"),
    ]:
        with pytest.raises(InputError, match=cause):
            send_plots(uploads, name, content, room)
    assert send_plots(uploads, "RI_TREE.csv", tree, 100) == [[], ["RI_TREE.csv"]]


def test_a_file_that_would_fill_the_disk_is_refused_before_it_is_sent(uploads, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=module.SPARE_DISK_BYTES + 10))
    with pytest.raises(InputError, match="disk has no room"):
        uploads.begin("plots", "RI_TREE.zip", 11, 10**12)


def test_what_a_killed_server_left_goes_once_it_is_old(uploads, tmp_path):
    old, recent = tmp_path / "uploads" / "old", tmp_path / "uploads" / "recent"
    for folder in (old, recent):
        folder.mkdir(parents=True)
    os.utime(old, (0, 0))
    send(uploads, "a.csv")
    assert (old.exists(), recent.exists()) == (False, True)


@pytest.mark.parametrize("read_only", [False, True])
def test_a_read_only_server_takes_no_file_whatever_the_browser_sends(uploads, read_only):
    backend = Backend(SimpleNamespace(settings=Settings(read_only=read_only), index=None), None, Identity())
    answers = []
    uploader = Uploader("plots", "Upload", backend, uploads, answers.append)
    for message in ({"name": "a.csv", "size": 3}, {"chunk": b"abc"}):
        uploader._handle_msg(message)
    assert len(uploads.paths("plots")) == (not read_only)
    assert ("read-only" in answers[-1]) == read_only
