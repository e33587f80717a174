import re
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect

import countycarbon

pytestmark = pytest.mark.browser

READERS = {
    "CSV": pd.read_csv,
    "Excel": partial(pd.read_excel, engine="openpyxl"),
    "Parquet": pd.read_parquet,
    "GeoPackage": gpd.read_file,
    "GeoJSON": gpd.read_file,
}


def test_every_table_follows_the_view_in_every_format(dashboard, new_england, tmp_path):
    app = dashboard("units=tons/acre&from=2013&county=09003,44007")
    fit, units, region = new_england, "tons/acre", {"Picked": ["09003", "44007"]}
    tables = {
        "Estimates": fit.estimates(units=units),
        "Trends": fit.trends((2013, 2017), units=units),
        "Region by year": fit.regions(region, units=units),
        "Region trend": fit.region_trends(region, (2013, 2017), units=units),
        "Parameters": fit.parameters(),
    }
    for title, expected in tables.items():
        for kind, read in list(READERS.items())[: 3 if title == "Parameters" else None]:
            path = app.download(f"{title} as {kind}", tmp_path)
            table = read(path)
            np.testing.assert_allclose(table["upper"], expected["upper"], rtol=1e-5)
            assert path.stem.endswith("_paper_simulated_not-converged")
            assert set(table["model"]) == {"paper"}
            assert table["simulated"].all()


def test_figures_and_the_fit_file(dashboard, new_england, tmp_path):
    app = dashboard("county=44007")
    for title in ("Maps", "Figure", "All years", "Region", "Model"):
        with Image.open(app.download(f"{title} as PNG", tmp_path)) as image:
            assert image.info["Description"].endswith("Paper’s model · SIMULATED DATA · NOT CONVERGED")
            pixels = np.asarray(image.convert("RGB")).astype(int)
        red, green, _ = pixels.transpose(2, 0, 1)
        assert (green - red > 30).mean() > 0.001, "the data is drawn"
        assert (red - green > 60)[-60:].any(), "the caveats are written below it"

    saved = countycarbon.open_fit(app.download("Fit file", tmp_path))
    np.testing.assert_array_equal(saved.posterior["mu"], new_england.posterior["mu"])
    expect(app.page.locator("details.menu summary")).to_have_text("Download")


def test_the_report_is_one_file_that_prints_on_one_page(dashboard, new_england, tmp_path):
    app = dashboard("county=44007&year=2014")
    path = app.download("One page report as HTML", tmp_path)
    assert path.name == "providence-ri_report_paper_simulated_not-converged.html"

    requests = []
    app.page.goto("about:blank")
    app.page.on("request", lambda request: requests.append(request.url))
    app.page.set_content(path.read_text(encoding="utf-8"))

    row = new_england.estimates().query("fips == '44007' and year == 2014").iloc[0]
    body = app.page.locator("body")
    expect(body).to_contain_text(f"{row['mean']:.1f} Mg/ha of carbon (95% interval {row.lower:.1f} to")
    expect(body).to_contain_text("Paper’s model Simulated data Not converged")
    assert [url for url in requests if not url.startswith("data:")] == []
    for paper in ("Letter", "A4"):
        assert len(re.findall(rb"/Type\s*/Page\b", app.page.pdf(format=paper))) == 1
