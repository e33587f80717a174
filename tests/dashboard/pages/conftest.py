"""Small fits, one server that shows them, and a way to use the page as a visitor does."""

from dataclasses import replace
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from playwright.sync_api import expect
from pyproj import Transformer

import countycarbon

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


@pytest.fixture(scope="session")
def new_england():
    """Simulated plots in the 13 counties of two states, with too few draws to converge."""
    study = countycarbon.load_study(dataset="conus-simulated", states=["RI", "CT"], years=(2012, 2017))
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
