"""Servers and a browser for the dashboard's tests. Nothing here reaches beyond the loopback interface."""

import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import Page, expect, sync_playwright

CHECKOUT = Path(__file__).resolve().parents[2]
PATIENCE = 90  # seconds; only a failing test waits this long
COUNTYCARBON = [sys.executable, "-c", "from countycarbon.cli import main; main()"]
QUIET_CHROMIUM = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@dataclass
class Server:
    url: str
    port: int
    home: Path
    log: Path
    process: subprocess.Popen


@dataclass
class Visitor:
    """A browser tab with its own cookies, and everything that went wrong in it."""

    page: Page
    errors: list = field(default_factory=list)
    outside_requests: list = field(default_factory=list)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until_listening(server):
    deadline = time.monotonic() + PATIENCE
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    while True:
        assert server.process.poll() is None, server.log.read_text()
        assert time.monotonic() < deadline, server.log.read_text()
        try:
            opener.open(f"http://127.0.0.1:{server.port}/favicon.ico", timeout=PATIENCE).close()
            return
        except urllib.error.HTTPError:
            return
        except OSError:
            time.sleep(0.2)


def stop(process):
    """End a server that we started, and its workers."""
    if process.poll() is not None:
        return
    workers = psutil.Process(process.pid).children(recursive=True)
    process.terminate()
    try:
        process.wait(10)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
    for worker in psutil.wait_procs(workers, timeout=2)[1]:
        worker.kill()


@pytest.fixture(scope="session")
def serving(tmp_path_factory):
    """`with serving("--fit", path) as server:` runs `countycarbon serve`, or `panel serve dashboard`."""

    @contextmanager
    def run(*arguments, home=None, mirror=None, panel=False):
        home = home or tmp_path_factory.mktemp("server-home")
        mirror = mirror or tmp_path_factory.mktemp("no-network")
        log = tmp_path_factory.mktemp("server") / "log.txt"
        port = free_port()
        if panel:
            command = [sys.executable, "-m", "panel", "serve", "dashboard", "--address", "127.0.0.1"]
        else:
            command = [*COUNTYCARBON, "serve", "--no-browser"]
        with log.open("w") as output:
            process = subprocess.Popen(
                [*command, "--port", str(port), *map(str, arguments)],
                cwd=CHECKOUT,
                env=os.environ | {"COUNTYCARBON_HOME": str(home), "COUNTYCARBON_MIRROR": str(mirror)},
                stdout=output,
                stderr=subprocess.STDOUT,
            )
        server = Server(f"http://localhost:{port}/", port, home, log, process)
        try:
            wait_until_listening(server)
            yield server
        finally:
            stop(process)

    return run


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        found = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
        if not found and not Path(playwright.chromium.executable_path).exists():
            pytest.skip("no Chromium: install it, or run `playwright install chromium`")
        chromium = playwright.chromium.launch(executable_path=found, args=QUIET_CHROMIUM)
        expect.set_options(timeout=PATIENCE * 1000)
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser):
    """`visit(url)` opens a new visitor. The test fails on a console error or a request to another server."""
    visitors = []
    with ExitStack() as contexts:

        def open_page(url, *, width=1366, height=768, **options):
            context = browser.new_context(viewport={"width": width, "height": height}, **options)
            contexts.callback(context.close)
            context.set_default_timeout(PATIENCE * 1000)
            visitor = Visitor(context.new_page())
            visitors.append(visitor)

            def is_outside(address):
                return urlsplit(address).netloc != urlsplit(url).netloc

            def refuse(route):
                visitor.outside_requests.append(route.request.url)
                route.abort()

            def note(message):
                if message.type == "error":
                    visitor.errors.append(f"{message.text} {message.location.get('url', '')}")

            context.route(is_outside, refuse)
            visitor.page.on("console", note)
            visitor.page.on("pageerror", lambda error: visitor.errors.append(str(error)))
            visitor.page.goto(url)
            return visitor

        yield open_page
    assert [address for visitor in visitors for address in visitor.outside_requests] == []
    assert [error for visitor in visitors for error in visitor.errors] == []
