"""Small fits, servers, and a browser to visit them with. Nothing here leaves the loopback interface."""

import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import geopandas as gpd
import numpy as np
import pandas as pd
import psutil
import pytest
import shapely
from playwright.sync_api import Page, expect, sync_playwright
from pyproj import Transformer

import countycarbon

CHECKOUT = Path(__file__).resolve().parents[2]
PATIENCE = 90  # seconds; only a failing test waits this long
COUNTYCARBON = [sys.executable, "-c", "from countycarbon.cli import main; main()"]
QUIET_CHROMIUM = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
ALBERS = Transformer.from_crs("EPSG:4326", "EPSG:5070", always_xy=True)
# Bokeh keeps the models of a closed page for a while, so a name means the latest.
NAMED = """window.named = name =>
    [...window.Bokeh?.documents?.[0]?.all_models ?? []].findLast(model => model.name === name); null"""
DRAWN = """name => {
    const plot = named(name);
    const view = plot && Bokeh.index.find_one(plot);
    return view?.has_finished() && view.frame.bbox.width > 0 && view.el.isConnected;
}"""
PIXEL = """([name, x, y]) => {
    const view = Bokeh.index.find_one(named(name));
    view.el.scrollIntoView({block: "nearest"});
    const box = view.canvas_view.el.getBoundingClientRect();
    return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)];
}"""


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


@pytest.fixture(scope="session")
def new_england():
    """Simulated plots in the 13 counties of two states, with too few draws to converge."""
    study = countycarbon.load_study(dataset="conus-simulated", states=["RI", "CT"], years=(2012, 2017))
    return countycarbon.fit(study, model="paper", draws=100, chains=2)


@pytest.fixture(scope="session")
def revisited():
    """Invented plots in Rhode Island, seen twice. 2019 lacks most of its forest, and 44005 has none near."""
    rng, count = np.random.default_rng(0), 6000
    fips = rng.choice(["44001", "44003", "44005", "44007", "44009"], count)
    forested = (rng.random(count) < 0.6) & np.isin(fips, ["44003", "44007"])
    first = pd.DataFrame({"fips": fips, "plot": np.arange(count), "year": 2010 + np.arange(count) % 5})
    first["carbon"] = rng.gamma(4, 20, count) * forested
    second = first.assign(year=first["year"] + 5, carbon=first["carbon"] * rng.uniform(1, 1.2, count))
    missed = (second["year"] == 2019) & forested & (rng.random(count) < 0.7)
    cover = pd.DataFrame({"fips": sorted(set(fips)), "tcc": [20.0, 55, 15, 60, 25]})
    pairs = [("44003", "44007"), ("44001", "44007"), ("44003", "44009"), ("44005", "44009")]
    adjacency = pd.DataFrame(pairs, columns=["fips", "neighbor"])
    study = countycarbon.load_study(pd.concat([first, second[~missed]]), cover, adjacency=adjacency)
    study = replace(study, simulated=True, interpolated=("tcc",), total_note="These plots fall short.")
    return countycarbon.fit(study, model="paper", draws=100, chains=2)


@pytest.fixture(scope="session")
def hostile_names():
    return {
        "area": "<img src=x onerror=alert(1)>$$a^$$ ../=1+1",
        "id": 'a,b:"c"&d',
        "covariate": "<script>alert(2)</script>$x^$",
        "study": "../<b onmouseover=alert(3)>x",
    }


@pytest.fixture(scope="session")
def districts(hostile_names):
    """Three areas in New Zealand, one of them inside another, in a single year."""
    inner = shapely.box(175.3, -39.7, 175.7, -39.3)
    areas = gpd.GeoDataFrame(
        {"code": [hostile_names["id"], "inner", "east"], "name": [hostile_names["area"], "Lake", "Lake"]},
        geometry=[shapely.box(175, -40, 176, -39).difference(inner), inner, shapely.box(176, -40, 177, -39)],
        crs="EPSG:4326",
    )
    carbon = np.random.default_rng(0).gamma(2, 20, 60) * np.tile([0, 1, 1, 1], 15)
    plots = pd.DataFrame({"code": areas["code"].repeat(20), "year": 2020, "carbon": carbon})
    covariates = pd.DataFrame({"code": areas["code"], hostile_names["covariate"]: [1.0, 4.0, 2.0]})
    study = countycarbon.load_study(plots, covariates, areas=areas, id_column="code")
    study = replace(study, name=hostile_names["study"])
    return countycarbon.fit(study, model="paper", varying=study.covariate_names, draws=100, chains=2)


@pytest.fixture(scope="session")
def server(serving, tmp_path_factory, new_england, districts):
    folder = tmp_path_factory.mktemp("fits")
    new_england.save(folder / "new-england.nc")
    districts.save(folder / "districts.nc")
    with serving("--fit", folder / "new-england.nc", "--fit", folder / "districts.nc") as running:
        yield running
    assert "Traceback" not in running.log.read_text()


class Dashboard:
    """The page in a visitor's browser."""

    def __init__(self, page):
        self.page = page
        page.add_init_script(NAMED)
        page.evaluate(NAMED)
        self.answer = page.get_by_role("region", name="Answer")
        expect(page.locator("details.menu summary")).to_be_visible()

    @property
    def link(self):
        return dict(parse_qsl(urlsplit(self.page.evaluate("location.href")).query))

    def wait_for_link(self, **texts):
        is_there = "([name, text]) => new URLSearchParams(location.search).get(name) === text"
        for name, text in texts.items():
            self.page.wait_for_function(is_there, arg=[name, text])

    def wait_for_plot(self, name="map0"):
        self.page.wait_for_function(DRAWN, arg=name)

    def open_tab(self, title):
        tab = self.page.get_by_role("navigation").get_by_role("button", name=title)
        tab.click()
        expect(tab).to_have_attribute("aria-current", "page")

    def column(self, source, name):
        return self.page.evaluate("([source, name]) => [...named(source).data[name]]", [source, name])

    def wait_for_column(self, source, name, expected):
        is_close = """([source, name, expected]) => {
            const values = [...named(source)?.data[name] ?? []];
            const close = (a, b) => b === null ? isNaN(a) : Math.abs(a - b) <= 1e-5 * (1 + Math.abs(b));
            return values.length === expected.length && values.every((value, i) => close(value, expected[i]));
        }"""
        wanted = [None if np.isnan(value) else float(value) for value in expected]
        self.page.wait_for_function(is_close, arg=[source, name, wanted])

    def pixel(self, x, y, plot="map0"):
        self.wait_for_plot(plot)
        return self.page.evaluate(PIXEL, [plot, x, y])

    def place(self, longitude, latitude, plot="map0"):
        """Where a place in the United States is on the screen."""
        x, y = ALBERS.transform(longitude, latitude)
        return self.pixel(x / 1000, y / 1000, plot)

    def download(self, label, folder):
        menu = self.page.locator("details.menu")
        if menu.get_attribute("open") is None:
            menu.locator("summary").click()
        with self.page.expect_download() as download:
            menu.get_by_role("button", name=label, exact=True).click()
        path = Path(folder) / download.value.suggested_filename
        download.value.save_as(path)
        return path


@pytest.fixture
def dashboard_at(visit):
    return lambda url, **options: Dashboard(visit(url, **options).page)


@pytest.fixture
def dashboard(dashboard_at, server):
    """`dashboard("year=2014")` opens the shared server, by default on New England."""
    return lambda query="", **options: dashboard_at(f"{server.url}?{query}", **options)
