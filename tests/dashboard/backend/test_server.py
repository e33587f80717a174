"""The server as an operator runs it."""

import json
import re
import secrets
import shutil
import socket
import subprocess
import sys
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
from bokeh.server.util import check_allowlist
from playwright.sync_api import expect

import countycarbon
from countycarbon_dashboard.backend.process import _panel_settings
from countycarbon_dashboard.backend.settings import DEFAULT_MODEL, Settings
from countycarbon_dashboard.server import Listener, _origins, serve

DOCS = Path(__file__).resolve().parents[3] / "docs" / "serving.md"
NGINX = """
daemon off; master_process off; pid nginx.pid; error_log stderr;
events {{}}
http {{
    access_log off;
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
    server {{ listen 127.0.0.1:{port}; {location} }}
}}
"""


def health(url):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(f"{url}health", timeout=60) as answer:
            return json.load(answer)
    except OSError:
        return None


def workers(server):
    children = psutil.Process(server.process.pid).children()
    return [child for child in children if "spawn_main" in str(child.cmdline())]


@contextmanager
def nginx(folder, port, server_port):
    location = re.search(r"```nginx\n(.*?)```", DOCS.read_text(encoding="utf-8"), re.DOTALL)[1]
    configuration = folder / "nginx.conf"
    configuration.write_text(NGINX.format(port=port, location=location.replace("5006", str(server_port))))
    with subprocess.Popen(
        [shutil.which("nginx"), "-p", folder, "-c", configuration, "-e", "stderr"]
    ) as proxy:
        try:
            yield
        finally:
            proxy.terminate()


def refused(*arguments):
    command = [sys.executable, "-m", "countycarbon", "serve", "--no-browser", *map(str, arguments)]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=180)
    assert (ended.returncode, ended.stderr.count("\n")) == (2, 1), ended.stderr
    return ended.stderr


def test_a_busy_port_and_a_bad_file_get_one_clear_message(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Port {port} is in use" in refused("--port", port)
    (tmp_path / "notes.nc").write_text("not a fit")
    assert "notes.nc is not a County Carbon fit" in refused("--port", 0, "--fit", tmp_path / "notes.nc")


@pytest.mark.parametrize("text", [None, "password", "[]", "{}", '{"user": ""}', '{"user": 1}', '{"é": "é"}'])
def test_a_bad_list_of_users_is_refused(tmp_path, text):
    users = tmp_path / "users.json"
    if text is not None:
        users.write_text(text, encoding="cp1252")
    with pytest.raises(countycarbon.InputError, match=r"users\.json"):
        serve(Settings(), Listener(address="localhost", port=0, users=users), browse=False, announce=print)


@pytest.mark.parametrize(
    ("address", "origins", "host", "allowed"),
    [
        ("localhost", [], "example.org", False),
        ("localhost", [], "localhost:8000", False),
        ("localhost", ["https://Example.org/carbon"], "example.org", True),
        ("0.0.0.0", [], "192.0.2.7:5006", True),
        ("0.0.0.0", ["example.org"], "192.0.2.7:5006", False),
    ],
)
def test_which_pages_may_connect(address, origins, host, allowed):
    hosts = _origins(Listener(address=address, port=5006, origins=origins), 5006)
    assert check_allowlist(host, hosts) == allowed


@pytest.mark.parametrize(
    ("address", "origins", "local"),
    [
        ("localhost", [], True),
        ("::1", [], True),
        ("localhost", ["example.org"], False),
        ("0.0.0.0", [], False),
    ],
)
def test_a_server_behind_a_proxy_is_not_local(address, origins, local):
    assert Listener(address=address, port=0, origins=origins).is_local == local


def test_options_under_panel_serve(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["main.py", "--fit", "a.nc", "--read-only", "--cache-limit", "2"])
    assert _panel_settings() == Settings(files=(Path("a.nc"),), read_only=True, cache_limit=2)
    monkeypatch.setattr(sys, "argv", ["main.py", "--readonly"])
    with pytest.raises(countycarbon.InputError, match="no option --readonly"):
        _panel_settings()


@pytest.mark.browser
def test_a_read_only_server_on_localhost(serving, visit, fit_file):
    with serving("--fit", fit_file, "--read-only") as server:
        sockets = psutil.Process(server.process.pid).net_connections()
        assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} <= {"127.0.0.1", "::1"}
        page = visit(f"http://127.0.0.1:{server.port}/?page=refit&dataset=california&model=calibrated").page
        expect(page.get_by_role("region", name="Answer")).to_contain_text("Rhode Island")
        expect(page.get_by_role("button", name="Refit")).to_have_count(0)
        expect(page.get_by_role("button", name="Calibrated model")).to_be_disabled()
        assert health(server.url) == {"status": "ok", "version": countycarbon.__version__, "jobs": 0}
        page.close()
    assert re.search(r"^\d{4}-\d\d-\d\d \S+ INFO A visitor opened", server.log.read_text(), re.MULTILINE)
    assert sys.platform == "win32" or server.process.returncode == 0


@pytest.mark.browser
@pytest.mark.skipif(not shutil.which("nginx"), reason="nginx is not installed")
def test_behind_nginx_under_a_prefix_with_a_login(serving, visit, fit_file, study, until, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    (users := tmp_path / "users.json").write_text(json.dumps({"forester": "oak", "analyst": "elm"}))
    # Larger than the bodies that nginx accepts by default.
    study.plots.assign(remark="x" * 20_000).to_csv(plots := tmp_path / "plots.csv", index=False)
    assert plots.stat().st_size > 2**20
    options = ["--prefix", "/carbon", "--allow-websocket-origin", f"127.0.0.1:{port}", "--basic-auth", users]
    url = f"http://127.0.0.1:{port}/carbon/"

    def log_in(page, user, password):
        page.get_by_label("User name").fill(user)
        page.get_by_label("Password").fill(password)
        page.keyboard.press("Enter")

    with serving("--fit", fit_file, *options) as server, nginx(tmp_path, port, server.port):
        assert until(lambda: health(url))["status"] == "ok"
        page = visit(f"{url}?page=refit&year=2014").page
        log_in(page, "forester", "elm")
        expect(page.get_by_role("alert")).to_contain_text("password is wrong")
        log_in(page, "forester", "oak")
        page.get_by_label("Upload plots").set_input_files(plots)
        expect(page.get_by_role("region", name="Preview")).to_contain_text(
            "plots.csv: ignored columns remark"
        )
        assert page.url.startswith(url)
        assert "year=2014" in page.url
        page.get_by_label("Name of the new fit").fill("Mine")
        page.get_by_role("region", name="New fit").get_by_role("button", name="Refit").click()
        expect(page.get_by_role("button", name="Delete Mine")).to_be_visible()

        page.get_by_role("link", name="Log out").click()
        page.get_by_role("button", name="Log in again").click()
        log_in(page, "analyst", "elm")
        expect(page.get_by_role("region", name="Answer")).to_be_visible()
        page.get_by_role("button", name="Refit").click()
        expect(page.get_by_role("region", name="Fits")).to_contain_text("analyst")
        expect(page.get_by_role("region", name="Fits")).not_to_contain_text("Mine")

        # Random, so that they cannot be compressed.
        cookies = [{"name": f"other{n}", "value": secrets.token_urlsafe(1300), "url": url} for n in range(4)]
        elsewhere = visit(f"{url}?page=refit", storage_state={"cookies": cookies}).page
        log_in(elsewhere, "forester", "oak")
        expect(elsewhere.get_by_role("button", name="Delete Mine")).to_be_visible()
        page.close()
        elsewhere.close()
    assert "Traceback" not in server.log.read_text()


@pytest.mark.browser
def test_first_launch_under_panel_serve_shows_the_plots_and_mends_its_cache(
    serving, visit, start, home, real_data, monkeypatch
):
    monkeypatch.setenv("COUNTYCARBON_MIRROR", str(real_data))
    other_server = start()
    path = other_server.path(countycarbon.load_study(dataset="california"), DEFAULT_MODEL)
    path.write_bytes(b"what a failing disk left of an earlier fit")
    with serving(home=home, panel=True) as server:
        with other_server.hold(path):
            page = visit(f"{server.url}dashboard?county=06109").page
            expect(page.get_by_role("img", name="Map: Plots in all years")).to_be_visible()
            expect(page.get_by_role("progressbar")).to_be_visible()
            expect(page.get_by_role("region", name="Progress")).to_contain_text("another server")
        expect(page.get_by_role("region", name="Answer")).to_contain_text("Tuolumne")
        page.close()
    later = start()
    assert later.settled("").fit.settings == countycarbon.open_fit(path).settings
    assert len(later.registry.queue) == 0


@pytest.mark.browser
def test_no_network_a_provisional_map_and_a_worker_that_ends_with_its_server(serving, visit, until):
    with serving() as server:
        (worker,) = until(lambda: workers(server))
        worker.suspend()
        page = visit(f"{server.url}?page=refit").page
        expect(page.get_by_text("these data are simulated")).to_contain_text("COUNTYCARBON_MIRROR")
        expect(page.get_by_role("region", name="Preview")).to_contain_text("3,108 counties")
        page.get_by_role("region", name="New fit").get_by_role("button", name="Refit").click()
        running = page.get_by_role("region", name="Running fits")
        expect(running.get_by_role("progressbar")).to_be_visible()
        assert health(server.url)["jobs"] == 1

        worker.resume()
        expect(running.get_by_role("img", name="Map: Provisional live-tree carbon density")).to_be_visible()
        expect(running).to_contain_text(re.compile(r"about \d+ (s|min) left.*Do not quote", re.DOTALL))
        page.close()
        assert worker.is_running()
        server.process.kill()
        until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)
    assert list(server.home.glob("fits/*.nc")) == []
