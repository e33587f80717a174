"""The Refit page in Chromium, on one server with a small simulated fit."""

import re
from contextlib import contextmanager

import pandas as pd
import psutil
import pytest
from filelock import FileLock
from playwright.sync_api import expect

import countycarbon
from countycarbon_dashboard.backend.records import FitRecord

pytestmark = pytest.mark.browser
HOSTILE = "<img src=x onerror=alert(1)>=1+1 ../x"
MAP_SHOWS = """expected => {
    const view = [...Bokeh.index.all_views()].find(view => view.model.name === "map0" && view.el.isConnected);
    const values = view?.model.renderers[0].data_source.data.value0;
    return values && expected.every((value, i) => Math.abs(value - values[i]) < 1e-4);
}"""


@pytest.fixture(scope="module")
def served(study):
    return countycarbon.fit(study, draws=100, chains=2)


@pytest.fixture(scope="module")
def server(serving, served, tmp_path_factory):
    served.save(path := tmp_path_factory.mktemp("served") / "south.nc")
    with serving("--fit", path) as running:
        yield running
    assert "Traceback" not in running.log.read_text()


class Refit:
    def __init__(self, page):
        self.page = page
        names = ("New fit", "Preview", "Running fits", "Comparison", "Fits")
        regions = (page.get_by_role("region", name=name, exact=True) for name in names)
        self.form, self.preview, self.running, self.comparison, self.fits = regions
        self.button = self.form.get_by_role("button", name="Refit")
        expect(self.preview).to_contain_text("Ready")

    def upload(self, role, path):
        self.form.get_by_label(f"Upload {role}").set_input_files(path)

    def submit(self, name):
        self.form.get_by_label("Name of the new fit").fill(name)
        self.button.click()

    def wait_for(self, name):
        expect(self.fits.locator("li[aria-current]")).to_contain_text(name)


@pytest.fixture
def refit(server, visit):
    return lambda url=None: Refit(visit(url or f"{server.url}?page=refit").page)


def cache_file(server, study, varying=("tcc",)):
    return server.home / "fits" / f"{FitRecord.of(study, varying, family='', model='paper', name='').key}.nc"


@contextmanager
def held_fit(server, page, study):
    """Start a fit without covariates, and yield its worker, which waits for a lock of ours."""
    bare = countycarbon.load_study(dataset=study, use=[])
    with FileLock(cache_file(server, bare, ()).with_suffix(".lock")):
        page.form.get_by_label("Use tcc").uncheck()
        page.submit("Bare")
        expect(page.running).to_contain_text("another server")
        children = psutil.Process(server.process.pid).children()
        yield next(child for child in children if "spawn_main" in str(child.cmdline()))


def test_upload_refit_compare_and_another_visitor_sees_none_of_it(refit, server, study, served, rain):
    page, other = refit(), refit()
    rain.write_text(rain.read_text("utf-16").replace("rain", HOSTILE), "utf-16")
    page.upload("covariates", rain)
    expect(page.preview).to_contain_text("rain.csv: matched 13 counties")
    expect(page.form.get_by_label(f"Use {HOSTILE}")).to_be_checked()
    page.form.get_by_label("tcc varies in space").press("Space")
    page.submit(HOSTILE)
    page.wait_for(HOSTILE)

    made = countycarbon.open_fit(cache_file(server, countycarbon.load_study(None, rain, dataset=study), ()))
    assert (made.study.covariate_names, made.settings["varying"]) == (("tcc", HOSTILE), [])
    table = countycarbon.compare({"new": made, "old": served})
    cells = page.comparison.get_by_role("row", name="WAIC").get_by_role("cell")
    expect(cells).to_have_text([f"{row.waic:,.1f} ({row.waic_se:,.1f})" for row in table.itertuples()])
    expect(page.comparison.get_by_role("status")).to_contain_text(f"lower by {-table.elpd_diff[1]:,.1f}")
    expect(page.comparison).to_contain_text("Simulated data")
    kept, added = made.covariate_effects()["sentence"]
    expect(page.comparison.get_by_role("listitem")).to_have_text([kept, f"New: {added}"])
    page.comparison.get_by_label("Year").select_option("2012")
    expect(page.comparison.get_by_role("img", name="Change in the estimate for 2012")).to_be_visible()
    new, old = (fit.estimates().query("year == 2012")["mean"].to_numpy() for fit in (made, served))
    page.page.wait_for_function(MAP_SHOWS, arg=(new - old).tolist())

    for fresh in (False, True):
        if fresh:
            other.page.reload()
        expect(other.preview).to_contain_text("Ready")
        expect(other.page.get_by_text(re.compile("onerror|rain"))).to_have_count(0)
    other.page.goto(page.page.url)
    expect(other.comparison.get_by_role("table")).to_be_visible()
    expect(other.page.get_by_role("button", name="Delete")).to_have_count(0)

    page.page.goto(f"{server.url}?page=refit")
    page.fits.get_by_role("button", name="Rename").press("Enter")
    page.fits.get_by_label("New name").fill("Rain")
    page.page.keyboard.press("Enter")
    page.fits.get_by_role("button", name="Delete Rain").click()
    page.fits.get_by_role("button", name="Delete for good").click()
    expect(page.fits).not_to_contain_text("Rain")
    assert list(server.home.glob("fits/*.json")) == []


def test_other_states_and_years_come_from_the_cache_and_get_no_waic(refit, server, study):
    part = countycarbon.load_study(dataset=study, states=["RI"], years=(2011, 2015))
    countycarbon.fit(part, draws=100, chains=2).save(cache_file(server, part))
    page = refit()
    page.form.get_by_text("All states").click()
    page.form.get_by_label("Rhode Island").check()
    page.form.get_by_label("First year").fill("2011")
    page.submit("Part")
    page.wait_for("Part")
    expect(page.comparison).to_contain_text("different plots")
    expect(page.comparison.get_by_role("table")).to_have_count(0)
    expect(page.comparison.get_by_role("img", name="Change in the estimate")).to_be_visible()
    assert "comes from the cache" in server.log.read_text()

    tabs = page.page.get_by_role("navigation")
    tabs.get_by_role("button", name="Explore").click()
    expect(page.page.get_by_role("region", name="Answer")).to_contain_text("Rhode Island")
    tabs.get_by_role("button", name="Refit").click()
    expect(page.form.get_by_label("First year")).to_have_value("2011")
    expect(page.form).to_contain_text("as in “south”")
    page.fits.get_by_role("button", name="Delete Part").click()
    page.fits.get_by_role("button", name="Delete for good").click()
    page.wait_for("south")


def test_a_bad_upload_says_what_is_wrong_and_the_template_mends_it(refit, study, tmp_path):
    page = refit()
    (tmp_path / "report.pdf").write_text("%PDF")
    page.upload("plots", tmp_path / "report.pdf")
    expect(page.form.get_by_role("alert")).to_contain_text("report.pdf is not a kind of file")
    (tmp_path / "plots.csv").write_text("fips,year,carbon\n44001,2010,3\n44003,2010,<b>lots</b>\n")
    page.upload("plots", tmp_path / "plots.csv")
    expect(page.preview.get_by_role("alert")).to_contain_text(re.compile("plots.csv.*3.*<b>lots</b>"))
    expect(page.button).to_be_disabled()
    page.form.get_by_role("button", name="Remove plots.csv").click()
    expect(page.preview).to_contain_text(f"Ready: {len(study.plots):,} plots")

    with page.page.expect_download() as download:
        page.form.get_by_role("button", name="Template for covariates").click()
    template = pd.read_csv(download.value.path())
    template.assign(my_covariate=range(len(template))).to_csv(tmp_path / "filled.csv", index=False)
    page.upload("covariates", tmp_path / "filled.csv")
    expect(page.form.get_by_label("Use my_covariate")).to_be_checked()
    page.form.get_by_text("Columns, units").click()
    snapshot = page.page.get_by_role("main").aria_snapshot()
    assert "textbox" in snapshot
    assert not re.findall(r"- (?:button|checkbox|textbox|combobox|spinbutton)(?! \")", snapshot)


def test_cancel_also_after_a_reload(refit, server, study):
    page = refit()
    with held_fit(server, page, study) as worker:
        page.page.reload()
        page.running.get_by_role("button", name="Cancel Bare").click()
        expect(page.running).to_be_hidden()
        worker.wait(60)
    expect(page.fits).not_to_contain_text("Bare")


def test_a_worker_that_dies_gives_a_message_and_the_next_fit_runs(refit, server, study):
    page = refit()
    with held_fit(server, page, study) as worker:
        worker.kill()
        expect(page.running.get_by_role("alert")).to_contain_text("ended unexpectedly")
    page.wait_for("south")
    page.running.get_by_role("button", name="Dismiss").click()
    expect(page.running).to_be_hidden()
    page.submit("Bare")
    page.wait_for("Bare")
    page.fits.get_by_role("button", name="Delete Bare").click()
    page.fits.get_by_role("button", name="Delete for good").click()
    page.wait_for("south")
