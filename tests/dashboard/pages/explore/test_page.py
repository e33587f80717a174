import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser

HARTFORD, PROVIDENCE, LITCHFIELD = (-72.73, 41.81), (-71.58, 41.87), (-73.24, 41.79)
RANGE = "name => { const r = named(name).x_range; return [r.start, r.end] }"


def test_every_layer_shows_the_librarys_numbers(dashboard, new_england):
    fit, units, period = new_england, "tons/acre", (2013, 2016)
    app = dashboard("year=2014&from=2013&to=2016&units=tons/acre&threshold=20")
    estimates = fit.estimates(units=units).query("year == 2014")
    effects = fit.effects(units=units).query("year == 2014")
    trends, change = fit.trends(period, units=units), fit.change(*period, units=units)
    expected = {
        **{name: estimates[name] for name in ("sd", "mean", "direct_mean", "direct_se", "precision_gain")},
        "n": estimates["n"].where(estimates["n"] > 0),
        "covariate:tcc": estimates["tcc"],
        "exceedance": 100 * fit.exceedance(20, 2014, units=units)["probability"],
        "trend": trends["mean"],
        "significant_trend": trends["mean"].where(trends["significant"]),
        "p_trend": 100 * trends["p_increase"],
        "change": change["mean"],
        "p_change": 100 * change["p_increase"],
        "u": effects["u"],
        "eta:tcc": effects["eta_tcc"],
    }
    menu = app.page.get_by_label("Layer of map 1")
    assert set(menu.evaluate("menu => [...menu.options].map(option => option.value)")) == set(expected)
    for key, values in expected.items():
        menu.select_option(key)
        app.wait_for_column("counties", "value0", values)


def test_a_click_replaces_and_a_shift_click_adds(dashboard, new_england):
    app = dashboard()
    app.page.mouse.click(*app.place(*PROVIDENCE))
    app.wait_for_link(county="44007")
    app.page.mouse.click(*app.place(*HARTFORD, plot="map2"))
    app.wait_for_link(county="09003")

    app.page.keyboard.down("Shift")
    app.page.mouse.click(*app.place(*PROVIDENCE, plot="map1"))
    app.page.keyboard.up("Shift")

    app.wait_for_link(county="09003,44007")
    means = new_england.estimates().set_index("fips")["mean"]
    app.wait_for_column("county_figure", "mean", means.loc[["09003", "44007"]])
    app.page.get_by_role("button", name="Remove Hartford").click()
    expect(app.answer).to_contain_text("Providence County")


def test_the_table_sorts_and_is_linked_to_the_maps(dashboard, new_england):
    app = dashboard("county=44001")
    table = app.page.get_by_role("region", name="Table")
    expect(table.locator("tr.picked")).to_contain_text("Bristol")
    estimates = new_england.estimates().query("year == 2017").reset_index()
    least_sure = estimates["sd"].idxmax()

    table.get_by_role("button", name="SD").click()

    first = table.locator("tbody button").first
    expect(first).to_contain_text(estimates["county"][least_sure])
    first.click()
    app.page.wait_for_function(
        "i => String(named('outlined').data.area) === String(i)",
        arg=int(least_sure),
    )


def test_a_link_restores_the_whole_view(dashboard, dashboard_at):
    app = dashboard()
    page = app.page
    page.get_by_label("State").select_option("CT")
    app.wait_for_link(state="CT")
    page.get_by_role("button", name="US tons/acre").click()
    page.get_by_role("slider", name="Year").fill("2013")
    page.get_by_label("Layer of map 2").select_option("exceedance")
    page.get_by_label("Density to exceed").fill("12.5")
    page.keyboard.press("Enter")
    page.get_by_label("First year of map 3").select_option("2014")
    page.get_by_role("region", name="Table").get_by_role("button", name="Plots").click()
    page.mouse.click(*app.place(*LITCHFIELD))
    app.wait_for_link(county="09005", threshold="12.5", sort="-n")
    whole = page.evaluate(RANGE, "map0")
    page.get_by_role("button", name="Zoom in").click()
    page.wait_for_function(f"whole => ({RANGE})('map2')[1] !== whole[1]", arg=whole)
    zoom = app.link["zoom"]
    x, y = app.place(*LITCHFIELD)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 40, y + 10, steps=3)
    page.mouse.up()
    page.wait_for_function("zoom => new URLSearchParams(location.search).get('zoom') !== zoom", arg=zoom)
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.get_by_role("button", name="Copy link").click()
    expect(page.get_by_role("button", name="Copied")).to_be_visible()

    colleague = dashboard_at(page.evaluate("navigator.clipboard.readText()"))

    colleague.wait_for_plot()
    assert colleague.link == app.link
    assert colleague.page.locator("main").aria_snapshot() == page.locator("main").aria_snapshot()
    assert colleague.page.evaluate(RANGE, "map1") == pytest.approx(page.evaluate(RANGE, "map1"), abs=0.5)
    colleague.wait_for_column("counties", "value1", app.column("counties", "value1"))


def test_two_visitors_choices_do_not_reach_each_other(dashboard):
    first, second = dashboard(), dashboard()
    second.wait_for_plot()
    link, values, answer = second.link, second.column("counties", "value0"), second.answer.inner_text()

    first.page.get_by_role("button", name="US tons/acre").click()
    first.page.get_by_role("slider", name="Year").fill("2012")
    first.page.mouse.click(*first.place(*PROVIDENCE))
    first.wait_for_link(county="44007", year="2012", units="tons/acre")
    second.page.get_by_label("Layer of map 2").select_option("n")
    second.wait_for_link(map2="n")

    assert second.link == link | {"map2": "n"}
    assert second.column("counties", "value0") == values
    assert second.answer.inner_text() == answer
    assert "map2" not in first.link


def test_it_works_by_keyboard_alone(dashboard):
    app = dashboard()
    keyboard = app.page.keyboard

    def tab_to(control):
        for _ in range(40):
            keyboard.press("Tab")
            if control.evaluate("control => control.matches(':focus')"):
                return
        pytest.fail(f"Tab does not reach {control}")

    app.wait_for_plot()
    tab_to(app.page.get_by_label("Find a county"))
    keyboard.type("atlantis\n")
    expect(app.page.get_by_text("No county here is called “atlantis”")).to_be_visible()
    keyboard.type("newport\n")
    expect(app.answer).to_contain_text("Newport County, Rhode Island")
    tab_to(app.page.get_by_label("Add a county"))
    keyboard.type("kent\n")
    app.wait_for_link(county="44005,44003")
    tab_to(app.page.get_by_role("slider", name="Year"))
    for year in ("2016", "2015"):
        keyboard.press("ArrowLeft")
        app.wait_for_link(year=year)
    tab_to(app.page.get_by_label("Layer of map 1"))
    keyboard.press("ArrowDown")
    app.wait_for_link(map1="sd")
    tab_to(app.page.get_by_role("button", name="Add them up"))
    keyboard.press("Enter")
    expect(app.answer).to_contain_text("2 picked counties")
    app.page.go_back()
    expect(app.page.get_by_role("button", name="Add them up")).to_be_visible()


def test_play_runs_through_the_years_and_stops(dashboard):
    app = dashboard("year=2015")
    play = app.page.get_by_role("button", name="Play through the years")
    play.click()
    expect(app.answer).to_contain_text("In 2017")
    expect(play).to_have_attribute("aria-pressed", "false")
