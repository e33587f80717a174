import re

import numpy as np
import pytest
from playwright.sync_api import expect

from countycarbon_dashboard.prepared.basemap import basemap

pytestmark = pytest.mark.browser

TABS = {"Explore": "Map 1", "All years": "All years", "Regions": "Answer", "Model": "Verdict", "About": None}
AROUND_RHODE_ISLAND = [(-71.8, 42.1), (-71.0, 42.05), (-71.0, 41.2), (-71.8, 41.25), (-71.8, 42.0)]
STAMP = "Live-tree carbon · Paper’s model Simulated data Not converged"
NAMELESS_CONTROL = re.compile(r"- (button|combobox|slider|searchbox|spinbutton|textbox|img)(:| \[|$)", re.M)


def test_a_lasso_gives_the_regions_total(dashboard, new_england):
    app = dashboard("page=regions")
    expect(app.answer).to_contain_text("All 13 counties")
    start, *others = [app.place(*corner) for corner in AROUND_RHODE_ISLAND]

    app.page.mouse.move(*start)
    app.page.mouse.down()
    for corner in others:
        app.page.mouse.move(*corner, steps=3)
    app.page.mouse.up()

    expect(app.answer).to_contain_text("5 picked counties")
    state = new_england.regions().query("region == 'RI'")
    app.wait_for_column("region_figure", "upper", state["upper"])
    last = state.iloc[-1]
    expect(app.answer).to_contain_text(
        f"{last.total:.1f} Tg C{last.total_lower:.1f} to {last.total_upper:.1f}"
    )
    expect(app.answer).to_contain_text(f"{last.co2e:.1f} Tg CO₂e")
    expect(app.answer).to_contain_text(f"all land area, forested or not: {last.area_ha:,.0f} ha")
    app.wait_for_link(county="44001:44009")

    app.page.get_by_label("State").select_option("CT")
    expect(app.answer).to_contain_text("Connecticut")
    app.wait_for_column("region_figure", "mean", new_england.regions().query("region == 'CT'")["mean"])


def test_all_years_has_a_map_for_each_on_one_scale(dashboard, new_england):
    app = dashboard("page=years")
    app.page.get_by_label("Layer", exact=True).select_option("sd")
    by_year = new_england.estimates().pivot(index="year", columns="fips", values="sd")
    for index, values in enumerate(by_year.to_numpy()):
        app.wait_for_column("counties", f"value{index}", values)
    app.wait_for_link(layer="sd")
    highs = app.page.evaluate(
        """[0, 1, 2, 3, 4, 5].map(i =>
            named("map" + i).renderers[0].glyph.fill_color.transform.high)"""
    )
    assert len(set(highs)) == 1


def test_the_model_page_gives_the_verdict_and_any_trace(dashboard, new_england):
    app = dashboard("page=model")
    expect(app.page.get_by_role("region", name="Verdict")).to_contain_text(new_england.summary()["verdict"])
    for title in ("β: intercept", "β: Canopy cover", "Spatial variance τ²", "Variance of plots σ²"):
        expect(app.page.get_by_role("region", name=title).locator("canvas").first).to_be_visible()

    app.page.get_by_label("Quantity to trace").select_option("rho_omega")

    rho = new_england.parameters().set_index("name").loc["rho_omega"]
    expect(app.page.get_by_role("region", name="Trace")).to_contain_text(f"R-hat {rho.rhat:.3f}")
    app.page.wait_for_function(
        """first => [...Bokeh.documents[0].all_models].some(
            model => Math.abs(model.data?.y?.[0] - first) < 1e-9)""",
        arg=float(new_england.posterior["rho_omega"][0, 0]),
    )


@pytest.mark.parametrize("width", [1366, 375])
def test_every_page_has_its_labels_and_fits_the_window(dashboard, width):
    app = dashboard(width=width)
    header = app.page.get_by_role("banner")
    for title, first_region in TABS.items():
        app.open_tab(title)
        if first_region:
            expect(app.page.get_by_role("region", name=first_region)).to_be_visible()
        else:
            expect(app.page.get_by_role("heading", name="Credit")).to_be_visible()
        expect(header.get_by_role("button", name="Paper’s model")).to_have_attribute("aria-pressed", "true")
        expect(header.get_by_text("Simulated data")).to_be_visible()
        expect(header.get_by_text("Not converged")).to_be_visible()
        for card in app.page.locator(".card:has(.canvas)").all():
            expect(card.locator(".stamp")).to_have_text(STAMP)
        assert not NAMELESS_CONTROL.findall(app.page.locator("body").aria_snapshot())
        assert app.page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_first_screen_answers_without_a_click(dashboard):
    app = dashboard()
    app.wait_for_plot("county_plot")
    expect(app.answer.locator(".facts")).to_be_in_viewport(ratio=1)
    for picture in app.page.locator(".canvas").all():
        expect(picture).to_be_in_viewport(ratio=1)


def test_hostile_names_stay_text(dashboard, districts, hostile_names, tmp_path):
    app = dashboard()
    page, dialogs = app.page, []
    page.on("dialog", lambda dialog: (dialogs.append(dialog.message), dialog.dismiss()))
    page.get_by_label("Data", exact=True).select_option(label=hostile_names["study"])
    page.get_by_role("region", name="Table").get_by_role("button", name=hostile_names["area"]).click()
    expect(page.get_by_role("heading", name=hostile_names["area"])).to_be_visible()
    page.get_by_label("Layer of map 2").select_option(label=hostile_names["covariate"])
    app.wait_for_column("counties", "value1", districts.estimates()[hostile_names["covariate"]])

    areas = basemap(districts.study)
    page.mouse.move(*app.pixel(*areas.centres[areas.position[hostile_names["id"]]].tolist()))
    tooltip = page.get_by_text("Carbon density:").locator("..")
    expect(tooltip).to_contain_text(hostile_names["area"])
    expect(tooltip).to_contain_text(f"{hostile_names['covariate']}: 1.0")

    report = app.download("One page report as HTML", tmp_path)
    pictures = [app.download(f"{title} as PNG", tmp_path) for title in ("Maps", "Figure", "Region", "Model")]
    for path in (report, *pictures):
        assert re.fullmatch(r"[a-z0-9_-]+\.(html|png)", path.name)
    page.reload()
    expect(page.get_by_role("heading", name=hostile_names["area"])).to_be_visible()
    for title, first_region in list(TABS.items())[1:-1]:
        app.open_tab(title)
        expect(page.get_by_role("region", name=first_region)).to_be_visible()
        expect(page.locator("img, b[onmouseover]")).to_have_count(0)
    page.set_content(report.read_text(encoding="utf-8"))
    expect(page.get_by_role("heading")).to_have_text(hostile_names["area"])
    expect(page.locator("img, script, b[onmouseover]")).to_have_count(1)
    assert dialogs == []


def test_a_link_full_of_nonsense_opens_the_default_view(dashboard, new_england):
    nonsense = (
        "dataset=../../etc/passwd&fit=/etc/passwd&model=%00&page=admin&county=<b>,99999&year=1e999&state=ZZ"
        "&from=2017&to=2012&units=furlongs&map1=__class__&layer=trend&threshold=nan&sort=--&table=-1"
        "&zoom=1,2,3&drag=%ff%fe&trace=u&year="
    )
    app = dashboard(nonsense)
    app.wait_for_column("counties", "value0", new_england.estimates().query("year == 2017")["mean"])
    app.wait_for_link(page=None)
    assert set(app.link) == {"fit"}
    assert np.isfinite(app.column("county_figure", "mean")).all()
