"""What every page, picture and report says beside a fit's numbers. Only the last test needs a browser."""

import html
import re
from dataclasses import replace
from types import SimpleNamespace
from urllib.parse import parse_qsl

import pytest
from matplotlib.text import Text

import countycarbon
from countycarbon_dashboard.components.toolbar import Toolbar
from countycarbon_dashboard.downloads import files, pictures
from countycarbon_dashboard.downloads.report import report
from countycarbon_dashboard.figures import series
from countycarbon_dashboard.pages.about.page import AboutPage
from countycarbon_dashboard.pages.explore.page import ExplorePage
from countycarbon_dashboard.pages.model.page import ModelPage
from countycarbon_dashboard.pages.regions.page import RegionsPage
from countycarbon_dashboard.pages.years.page import YearsPage
from countycarbon_dashboard.prepared import layers, parameters
from countycarbon_dashboard.session.store import Store

PAGES = {"explore": ExplorePage, "years": YearsPage, "regions": RegionsPage, "model": ModelPage}
SCALED = {"sentence": "Scaled by a factor of 1.17 to the official total.", "unscaled": []}


def opened(fit, query=""):
    record = SimpleNamespace(id="only", family="only", name="only", dataset="only", model=fit.model)
    found = SimpleNamespace(record=record, fit=fit, study=fit.study, status=None, error="", notice="")
    backend = SimpleNamespace(read_only=True, resolve=lambda **_: found, fits=lambda _: [], datasets=list)
    return Store(backend, dict(parse_qsl(query)))


def changed(fit, pool="live", **settings):
    return replace(fit, study=replace(fit.study, pool=pool), settings={**fit.settings, **settings})


def plain(markup):
    visible = re.sub(r"<style>.*?</style>|<[^>]*>", " ", markup, flags=re.S)
    return " ".join(html.unescape(visible).split())


def page(fit, name, query=""):
    store = opened(fit, query)
    views = Toolbar(store), (PAGES | {"about": AboutPage})[name](store)
    return plain(" ".join(view.__panel__().html for view in views))


def every_view(fit, query=""):
    selection = opened(fit, query).selection
    texts = {name: page(fit, name, query) for name in PAGES} | {"report": plain(report(selection).decode())}
    for name in files.PICTURES:
        words = " ".join(text.get_text() for text in getattr(pictures, name)(selection).findobj(Text))
        texts[f"{name}.png"] = " ".join(words.split())
    return texts


def lacking(texts, words):
    return {name for name, text in texts.items() if words not in text}


def test_lopsided_years_and_notes_stand_wherever_a_trend_or_a_total_does(revisited):
    texts = every_view(changed(revisited, notes=["Intervals are too narrow."]), "county=44007")
    assert lacking(texts, "in 2019. This fit does not correct") == {"model.png"}
    assert lacking(texts, "Intervals are too narrow.") == {"model.png"}
    assert lacking(texts, "Canopy cover is interpolated") == {"model.png"}
    assert not {"explore", "county.png"} & lacking(texts, "Canopy cover (interpolated)")
    assert set(texts) - lacking(texts, "fall short") == {"explore", "regions", "report", "region.png"}
    selection = opened(revisited).selection
    assert series.county_chart(selection).lopsided == series.region_chart(selection).lopsided == [2019]


def test_only_a_trend_that_spans_a_lopsided_year_is_marked(revisited):
    for query, spans in (("", True), ("to=2018", False)):
        assert ("Trend †" in page(revisited, "explore", query)) == spans
        assert ("Trend †" in page(revisited, "regions", query)) == spans
        assert bool(opened(revisited, query).selection.layer("trend").remarks) == spans


@pytest.mark.parametrize(
    ("model", "named", "words"),
    [
        ("paper", True, "not corrected"),
        ("calibrated", False, "not corrected"),
        ("calibrated", True, "corrected"),
    ],
)
def test_only_the_present_calibrated_model_is_said_to_correct(revisited, model, named, words):
    settings = {name: value for name, value in revisited.settings.items() if name != "likelihood"}
    fit = replace(
        revisited, settings=settings | {"model": model} | ({"likelihood": "visits"} if named else {})
    )
    assert f"Lopsided year, {words}" in page(fit, "explore")


def test_revisited_plots_stand_beside_the_trend(revisited, new_england):
    def words(row):
        return f"{row.revisit_mean:+.2f} ({row.revisit_lower:.2f} to {row.revisit_upper:.2f})"

    units, query = "tons/acre", "units=tons/acre&to=2018"
    county = revisited.trends((2010, 2018), units=units).set_index("fips").loc["44007"]
    state = revisited.region_trends(years=(2010, 2018), units=units).iloc[0]
    explore = page(revisited, "explore", f"{query}&county=44007")
    assert f"{county.revisit_plots:,} revisited plots alone: {words(county)} a year" in explore
    assert f"{words(county)} {county.revisit_plots:,}" in explore, "in the table"
    assert f"{state.revisit_plots:,} revisited plots alone: {words(state)}" in page(
        revisited, "regions", query
    )
    assert "evisited" not in page(new_england, "explore")


def test_every_view_names_the_pool_its_caveat_and_the_scaling(revisited):
    fit = changed(revisited, pool="soil", scaled=SCALED)
    texts = every_view(fit)
    for words in ("Soil carbon", "FIA models soil carbon", SCALED["sentence"]):
        assert not lacking(texts, words)
    assert not re.search("live.tree|fall short", " ".join(texts.values()), re.I)
    assert re.search("_trends_soil_paper_.*_scaled.csv", files.file_name(opened(fit).selection, "trends.csv"))


def test_forest_share_is_in_percent_and_adds_up_to_an_area(revisited):
    fit = changed(revisited, response="forest-share")
    texts, last = every_view(fit, "units=tons/acre"), fit.regions(units="tons/acre").iloc[-1]
    assert not lacking(texts, "% of land")
    assert f"Forest area {last.total:,.0f} acres" in texts["regions"]
    assert not re.findall(
        r".{20}(?:(?<!County )[Cc]arbon(?! cannot| density status)|Mg|Tg|tons|Density)",
        " ".join(texts.values()),
    )


def test_carbon_on_forest_has_no_total_and_says_what_is_borrowed(revisited):
    fit = changed(revisited, response="forest-carbon")
    texts = every_view(fit, "county=44005")
    assert not lacking(texts, "Mg/ha of forest")
    assert lacking(texts, "borrowed") == {"model", "model.png"}
    assert not re.search("Tg|Total|nan", " ".join(texts.values()).replace("Shannon", ""))
    assert opened(fit).selection.layer("mean").borrowed == (2,)
    assert "this figure is borrowed" not in page(fit, "explore")


def test_every_layer_and_parameter_of_the_calibrated_model_can_be_shown(revisited):
    fit = countycarbon.fit(revisited.study, model="calibrated", draws=100, chains=2)
    selection, text = opened(fit).selection, page(fit, "model")
    assert all(selection.layer(key).values.shape[1] == 5 for key in layers.titles(fit))
    assert {each.variable for each in parameters.parameters(fit).values()} <= set(parameters.TITLES)
    assert all(each.title in text for each in parameters.parameters(fit).values())
    assert fit.covariate_effects()["sentence"][0] in text
    assert "live-tree carbon density in each county" in page(fit, "about")


def test_a_fit_need_not_have_the_papers_parameters(revisited):
    gone = ("beta", "eta", "tau2", "rho", "sigma2")
    posterior, statistics = (
        data.drop_vars([name for name in data if name.startswith(gone)])
        for data in (revisited.posterior, revisited.statistics)
    )
    posterior["effect"] = revisited.posterior["rho_omega"].expand_dims(covariate=["tcc"], axis=-1)
    posterior["unheard_of"] = revisited.posterior["rho_omega"]
    for column in parameters.COLUMNS:
        statistics[f"unheard_of_{column}"] = value = revisited.statistics[f"rho_omega_{column}"]
        statistics[f"effect_{column}"] = value.expand_dims(covariate=["tcc"])
    fit = replace(revisited, posterior=posterior, statistics=statistics)

    assert set(layers.menu(fit)["Model terms"]) == {"u"}
    assert re.search(r"unheard_of 0\.\d+ \(", page(fit, "model"))
    assert len(pictures.model(opened(fit).selection).axes) == 1


@pytest.mark.browser
def test_a_report_with_every_note_still_prints_on_one_page(revisited, browser):
    fit = changed(revisited, pool="all", scaled=SCALED | {"unscaled": ["CT"]}, notes=["A long note. " * 30])
    with browser.new_context() as context:
        tab = context.new_page()
        tab.set_content(report(opened(fit, "county=44007").selection).decode())
        for paper in ("Letter", "A4"):
            assert len(re.findall(rb"/Type\s*/Page\b", tab.pdf(format=paper))) == 1
