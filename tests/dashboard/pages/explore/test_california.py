"""The paper's own plots, from a first launch of `panel serve dashboard` behind a path prefix."""

import pandas as pd
import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser

TUOLUMNE = (-119.95, 38.03)


@pytest.fixture(scope="module")
def url(serving, real_data):
    with serving("--prefix", "forests", mirror=real_data, panel=True) as server:
        yield f"{server.url}forests/dashboard?dataset=california&model=paper"
        # Read before the end: Bokeh 3.10 logs an error of its own if a page closes while it shuts down.
        assert "Traceback" not in server.log.read_text()


@pytest.fixture(scope="module")
def reference(real_data):
    """What the authors' own program estimates."""
    return pd.read_csv(real_data / "california" / "reference" / "estimates.csv", dtype={"fips": str})


def test_a_click_on_tuolumne_draws_the_papers_figure(dashboard_at, url, reference):
    app = dashboard_at(url)
    expect(app.answer).to_contain_text("live trees in")
    expect(app.answer).not_to_contain_text("Tuolumne")
    expect(app.page.get_by_text("Simulated data")).to_have_count(0)

    app.page.mouse.click(*app.place(*TUOLUMNE, plot="map1"))

    expect(app.page.get_by_role("heading", name="Tuolumne County, California")).to_be_visible()
    app.wait_for_column("county_figure", "n", [26, 26, 26, 24, 22, 23, 27, 24, 22, 29, 25, 26, 26, 19])
    theirs = reference[reference["fips"] == "06109"].sort_values("year")
    assert app.column("county_figure", "mean") == pytest.approx(theirs["mean"].tolist(), abs=1)
    assert app.column("county_figure", "lower") == pytest.approx(theirs["lower"].tolist(), abs=2)
    cover = pd.Series(app.column("county_figure", "cover"), index=theirs["year"])
    assert cover.diff().idxmin() == 2014
    app.wait_for_link(county="06109")

    before = app.column("counties", "value0")
    app.page.get_by_role("slider", name="Year").fill("2014")
    expect(app.answer).to_contain_text("In 2014")
    app.page.wait_for_function("old => named('counties').data.value0[0] !== old", arg=before[0])
    mapped = pd.Series(app.column("counties", "value0"))
    theirs = reference[reference["year"] == 2014].sort_values("fips")
    assert mapped.tolist() == pytest.approx(theirs["mean"].tolist(), abs=1.5)
    assert mapped.min() < 0, "the paper's model is shown unclipped"
    expect(app.page.get_by_role("region", name="Map 1")).to_contain_text("Below zero")


def test_san_francisco_has_a_model_estimate_where_the_direct_one_has_no_interval(dashboard_at, url):
    app = dashboard_at(f"{url}&county=06075&year=2014")
    expect(app.page.get_by_role("heading", name="San Francisco County, California")).to_be_visible()
    app.wait_for_plot("county_plot")

    reasons = app.column("county_figure", "direct")
    assert sum("one plot" in reason for reason in reasons) == 3
    assert sum("identical plots" in reason for reason in reasons) == 11
    assert app.column("county_figure", "direct_fill") == ["white"] * 14
    assert pd.Series(app.column("county_figure", "direct_lower")).isna().all()
    assert pd.Series(app.column("county_figure", "upper")).notna().sum() == 14

    x, y = (app.column("county_figure", name)[0] for name in ("x_direct", "direct_mean"))
    app.page.mouse.move(*app.pixel(x, y, "county_plot"))
    expect(app.page.get_by_text("so no interval").first).to_be_visible()


def test_it_opens_on_the_calibrated_model_and_one_click_shows_the_papers(dashboard_at, url):
    app = dashboard_at(url.partition("?")[0] + "?county=06025&year=2014")
    first_map = app.page.get_by_role("region", name="Map 1")
    expect(first_map).to_contain_text("Calibrated model")
    app.wait_for_plot("county_plot")
    assert min(app.column("county_figure", "lower")) >= 0

    app.page.get_by_role("button", name="Paper’s model").click()

    expect(first_map).to_contain_text("Paper’s model")
    expect(app.answer).to_contain_text("In 2014, live trees in Imperial County")
    expect(app.answer).to_contain_text("Carbon cannot be negative")
    app.wait_for_link(dataset="california", model="paper", county="06025")
