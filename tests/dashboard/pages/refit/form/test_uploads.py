from types import SimpleNamespace

import pytest

from countycarbon import InputError
from countycarbon_dashboard.backend.access import Backend
from countycarbon_dashboard.backend.identity import Identity
from countycarbon_dashboard.backend.settings import MOST_UPLOAD_BYTES, Settings
from countycarbon_dashboard.pages.refit.form.uploader import Uploader
from countycarbon_dashboard.pages.refit.form.uploads import MOST_BYTES_OF_ALL_VISITORS, Uploads


@pytest.fixture
def uploads():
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


@pytest.mark.parametrize("read_only", [False, True])
def test_a_read_only_server_takes_no_file_whatever_the_browser_sends(uploads, read_only):
    backend = Backend(SimpleNamespace(settings=Settings(read_only=read_only), index=None), None, Identity())
    answers = []
    uploader = Uploader("plots", "Upload", backend, uploads, answers.append)
    for message in ({"name": "a.csv", "size": 3}, {"chunk": b"abc"}):
        uploader._handle_msg(message)
    assert len(uploads.paths("plots")) == (not read_only)
    assert ("read-only" in answers[-1]) == read_only
