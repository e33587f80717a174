"""Keeps every test off the network and out of the user's own data folder, and holds shared fixtures."""

import errno
import hashlib
import os
import re
import signal
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from countycarbon import InputError, load_study
from countycarbon.files import downloads, windows
from countycarbon.files.transfer import Patience

REAL_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
# Of the small invented tables: Rhode Island.
FIPS = ["44001", "44003", "44005", "44007", "44009"]
YEARS = [2012, 2013, 2014]
SLOW_FOLDERS = (
    "tests/dashboard/",
    "tests/sampler/",
    "tests/validation/",
    "tests/docs/",
    "tests/cli/",
    "tests/models/",
    "tests/fitting/",
    "tests/study/",
    "tests/sources/",
)


def pytest_collection_modifyitems(config, items):
    """Parallel workers take the slow files first, so that neither is left alone with one at the end."""
    if hasattr(config, "workerinput"):
        items.sort(key=lambda item: [not item.nodeid.startswith(folder) for folder in SLOW_FOLDERS])


@pytest.fixture(scope="session", autouse=True)
def closed_network(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("COUNTYCARBON_HOME", str(tmp_path_factory.mktemp("home")))
        patch.setenv("COUNTYCARBON_MIRROR", str(tmp_path_factory.mktemp("empty-mirror")))
        yield


@pytest.fixture(scope="session", autouse=True)
def heeded_signals():
    """A run in the background ignores these, and so would the commands that tests start and interrupt."""
    for name, handler in {"SIGINT": signal.default_int_handler, "SIGHUP": signal.SIG_DFL}.items():
        if (number := getattr(signal, name, None)) and signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, handler)


@pytest.fixture(scope="session")
def real_data():
    if not REAL_DATA.is_dir():
        pytest.skip("the real data (../shared/data) is not beside this checkout")
    return REAL_DATA


@pytest.fixture(scope="session")
def small():
    """Simulated Connecticut and Rhode Island: 13 counties."""
    return load_study(dataset="conus-simulated", states=["CT", "RI"])


@pytest.fixture(scope="session")
def california(real_data):
    folder = real_data / "california"
    return load_study(folder / "plots.csv", folder / "covariates.csv", adjacency=folder / "adjacency.csv")


@pytest.fixture
def plots():
    rng = np.random.default_rng(0)
    rows = [(fips, year) for fips in FIPS for year in YEARS for _ in range(2)]
    carbon = (rng.gamma(2, 30, len(rows)) * (rng.random(len(rows)) < 0.7)).round(2)
    return pd.DataFrame(rows, columns=["fips", "year"]).assign(carbon=carbon)


@pytest.fixture
def covariates():
    rng = np.random.default_rng(1)
    rows = [(fips, year) for fips in FIPS for year in YEARS]
    return pd.DataFrame(rows, columns=["fips", "year"]).assign(
        tcc=rng.uniform(20, 70, len(rows)).round(2), rain=rng.uniform(900, 1300, len(rows)).round(1)
    )


@pytest.fixture
def save(tmp_path):
    def save(content, name="table.csv"):
        path = tmp_path / name
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False, lineterminator="\n")
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def refusal():
    def refusal(*args, **options):
        with pytest.raises(InputError) as caught:
            load_study(*args, **options)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return refusal


@pytest.fixture
def held(monkeypatch):
    """Windows, simulated: after `held[path] = n`, that file refuses to be replaced or deleted n times."""
    refusals = {}

    def refusing(change):
        def attempt(*paths, **options):
            if refusals.get(target := Path(paths[-1])):
                refusals[target] -= 1
                second = str(paths[1]) if len(paths) > 1 else None
                raise PermissionError(errno.EACCES, "Access is denied", str(paths[0]), None, second)
            return change(*paths, **options)

        return attempt

    for name in ("rename", "replace", "unlink"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    monkeypatch.setattr(windows, "ON_WINDOWS", True)
    monkeypatch.setattr(windows, "PAUSES", (0,) * len(windows.PAUSES))
    return refusals


class Handler(BaseHTTPRequestHandler):
    """Serves the server's folder with ranges, or the next fault queued for a file."""

    def do_GET(self):
        path = self.server.folder / self.path.lstrip("/")
        self.server.requests.append((path.name, self.headers.get("Range")))
        queue = self.server.faults.get(path.name)
        fault = queue.pop(0) if queue else None
        if fault == "silent":
            self.server.closing.wait()
        elif fault == "page":
            self.reply(200, b"\n<!DOCTYPE html><html>Down for maintenance</html>", {})
        elif isinstance(fault, int) or not path.is_file():
            self.reply(fault or 404, b"", {})
        else:
            self.send_file(path.read_bytes(), fault)

    def send_file(self, body, fault):
        tag = f'"{hashlib.sha256(body).hexdigest()}"'
        headers, status = {"ETag": tag} if self.server.validators else {}, 200
        asked = re.fullmatch(r"bytes=(\d+)-", self.headers.get("Range", ""))
        if asked and self.server.ranges and self.headers["If-Range"] == tag:
            start = int(asked[1])
            if start >= len(body):
                return self.reply(416, b"", {})
            headers["Content-Range"], status = f"bytes {start}-{len(body) - 1}/{len(body)}", 206
            body = body[start:]
        if fault == "short":
            body = body[: len(body) // 2]
        self.reply(status, body, headers, sent=len(body) // 2 if fault in ("cut", "stall") else None)
        if fault == "stall":
            self.server.closing.wait()

    def reply(self, status, body, headers, sent=None):
        self.send_response(status)
        for name, value in {**headers, "Content-Length": len(body)}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body[:sent])

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A mirror on loopback: `.folder` is served, `.faults[name]` queues faults, `.requests` is its log."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        running.folder, running.faults, running.requests = tmp_path / "mirror", {}, []
        running.ranges = running.validators = True
        running.closing, running.url = threading.Event(), f"http://127.0.0.1:{running.server_port}"
        running.handle_error = lambda *arguments: None
        running.folder.mkdir()
        monkeypatch.setenv("COUNTYCARBON_MIRROR", running.url)
        monkeypatch.setenv("COUNTYCARBON_HOME", str(tmp_path / "home"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(downloads, "PATIENT", Patience(connect=20, read=20, attempts=3, pause=0))
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.closing.set()
        running.shutdown()
