"""From an empty home to Rhode Island's map, in Chromium, with a mirror of DataMart on loopback."""

import re
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import psutil
import pytest
from filelock import FileLock
from playwright.sync_api import expect

import countycarbon
from countycarbon.geography.bundled import state_table
from countycarbon_dashboard.backend.jobs import tasks
from countycarbon_dashboard.backend.records import FitRecord, Provenance
from countycarbon_dashboard.pages.add_state.states import STATES

NAME = "Rhode Island (FIA)"


class Mirror(SimpleHTTPRequestHandler):
    """Sends half of a file, and the rest if the server's `halfway` for that file says so."""

    def copyfile(self, source, output):
        name, content = Path(self.path).name, source.read()
        self.server.fetched.append(name)
        try:
            output.write(content[: len(content) // 2])
            if self.server.halfway.get(name, lambda: True)():
                output.write(content[len(content) // 2 :])
        except ConnectionError:
            pass

    def log_message(self, *_):
        pass


@pytest.fixture
def mirror(real_data):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Mirror, directory=real_data)) as server:
        server.url, server.fetched, server.halfway = f"http://127.0.0.1:{server.server_port}", [], {}
        server.gate = threading.Event()
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.gate.set()
        server.shutdown()


class Adding:
    def __init__(self, page):
        self.page, self.menu = page, page.get_by_label("Data", exact=True)
        names = ("Add a state", "Progress", "Added states", "Answer")
        regions = (page.get_by_role("region", name=name, exact=True) for name in names)
        self.form, self.progress, self.added, self.answer = regions

    def ask(self):
        self.form.get_by_label("Rhode Island").check()
        self.form.get_by_role("button", name="Download and fit").click()

    def at(self, step):
        expect(self.progress.locator("[aria-current=step]")).to_have_text(step)

    def cancel(self):
        self.progress.get_by_role("button", name="Cancel").click()
        expect(self.progress).to_be_hidden()
        expect(self.added).to_contain_text("None yet")

    def arrives(self):
        expect(self.answer).to_contain_text("Rhode Island")
        expect(self.menu).to_have_value(NAME)


def worker_of(server):
    pid = re.findall(r"Worker (\d+) is making the data set", server.log.read_text())[-1]
    return psutil.Process(int(pid))


def tables(mirror):
    return sorted(name for name in mirror.fetched if name.startswith("RI_"))


def test_the_states_on_offer_are_those_of_the_bundled_counties():
    table = state_table().query("state != 'DC'")
    assert dict(zip(table["state"], table["name"], strict=True)) == STATES


def test_tables_over_the_disk_limit_are_not_fetched(mirror, tmp_path, monkeypatch):
    monkeypatch.setenv("COUNTYCARBON_MIRROR", mirror.url)
    monkeypatch.setenv("COUNTYCARBON_HOME", str(tmp_path))
    # What other states have left counts too.
    (left := tmp_path / "downloads" / "fia" / "CSV" / "CT_TREE.zip").parent.mkdir(parents=True)
    left.write_bytes(bytes(2_000_000))
    with pytest.raises(countycarbon.InputError, match=r"need 2.9 MB.* leave 2.0 MB"):
        tasks.add_states(Provenance(("RI",)), False, tmp_path / "fits", 4e6, lambda status: None)
    assert mirror.fetched == []


@pytest.mark.browser
def test_two_visitors_get_one_download_and_it_outlasts_the_server(serving, visit, mirror, tmp_path):
    mirror.halfway["RI_TREE.zip"] = mirror.gate.wait
    with serving(mirror=mirror.url) as server:
        first = Adding(visit(server.url).page)
        expect(first.answer).to_contain_text("California")
        first.menu.select_option(label="Add a state…")
        link = f"{server.url}?page=add-state&dataset=fia&states=RI&fit=fia-ri-calibrated"
        second = Adding(visit(link, width=390, height=800).page)
        expect(second.added).to_contain_text("None yet")
        assert tables(mirror) == []

        for visitor in (first, second):
            visitor.ask()
            visitor.at("Download")
        expect(first.progress).to_contain_text(re.compile(r"Downloading, [\d.]+ of 2.9 MB"))
        assert second.page.evaluate("document.documentElement.scrollWidth") <= 390
        second.page.reload()
        second.at("Download")
        mirror.gate.set()
        first.arrives()
        second.arrives()
        second.page.close()
        assert tables(mirror) == ["RI_COND.zip", "RI_PLOT.zip", "RI_TREE.zip"]
        link = first.page.url.partition("?")[2]

        first.page.get_by_role("button", name="Source").click()
        expect(first.added).to_contain_text(re.compile(r"Downloaded on \d{4}-\d\d-\d\d.*tcc \(varying\)"))
        first.added.get_by_text("The import’s report").click()
        expect(first.added.locator("pre")).to_contain_text("Kept 393 plots")
        assert "--" not in first.added.inner_text()
        first.added.get_by_role("button", name="Refresh").click()
        first.arrives()
        assert tables(mirror).count("RI_TREE.zip") == 2

        first.page.get_by_role("button", name="Refit").click()
        first.page.get_by_text("Estimate: live-tree").click()
        first.page.get_by_label("Soil").check()
        first.page.get_by_label("Live trees above ground").uncheck()
        expect(first.page.get_by_text("Estimate: soil")).to_be_visible()
        first.page.get_by_role("region", name="New fit").get_by_role("button", name="Refit").click()
        comparison = first.page.get_by_role("region", name="Comparison")
        expect(comparison.get_by_role("status")).to_contain_text(re.compile("soil.*WAIC", re.DOTALL))
        expect(comparison).to_contain_text("estimate different things")
        expect(comparison.get_by_role("table")).to_have_count(0)
        assert tables(mirror).count("RI_TREE.zip") == 2
        first.page.close()
    assert "Traceback" not in server.log.read_text()

    (server.home / "downloads" / "fia").rename(tmp_path / "gone")
    mirror.fetched.clear()
    with serving("--read-only", home=server.home, mirror=mirror.url) as again:
        later = Adding(visit(f"{again.url}?{link}").page)
        later.arrives()
        later.menu.select_option(label="States on this server…")
        expect(later.added).to_contain_text(re.compile("Rhode Island.*read-only", re.DOTALL))
        expect(
            later.page.get_by_role("button", name=re.compile("Download and|Refresh|Remove"))
        ).to_have_count(0)
        later.page.close()
    assert mirror.fetched == []
    assert "is making" not in again.log.read_text()


@pytest.mark.browser
def test_cancel_at_each_step_a_mirror_that_fails_halfway_and_the_upload_instead(
    serving, visit, mirror, real_data, monkeypatch
):
    with serving(mirror=mirror.url) as server:
        adding = Adding(visit(f"{server.url}?page=add-state").page)
        mirror.halfway["RI_TREE.zip"] = mirror.gate.wait
        adding.ask()
        expect(adding.progress).to_contain_text(re.compile(r"Downloading, (0.[1-9]|1)"))
        worker = worker_of(server)
        adding.cancel()
        worker.wait(60)

        mirror.halfway["RI_TREE.zip"] = lambda: False
        adding.ask()
        expect(adding.progress.get_by_role("alert")).to_contain_text("FIA DataMart")
        assert "countycarbon import-fia" not in adding.progress.inner_text()
        adding.progress.get_by_role("button", name="Upload FIA’s tables").click()
        preview = adding.page.get_by_role("region", name="Preview")
        upload, folder = adding.page.get_by_label("Upload plots"), real_data / "fia" / "CSV"
        upload.set_input_files([folder / "RI_PLOT.zip", folder / "RI_COND.zip"])
        expect(preview.get_by_role("alert")).to_contain_text("No TREE table goes with RI_PLOT")
        assert str(server.home) not in preview.inner_text()
        upload.set_input_files(folder / "RI_TREE.zip")
        expect(preview).to_contain_text(re.compile(r"Ready: \d+ plots, 5 counties"))

        # Canopy cover is fetched between the import and the fit.
        mirror.halfway = {"tcc_2005.csv": lambda: worker_of(server).suspend()}
        adding.menu.select_option(label="Add a state…")
        adding.ask()
        expect(adding.progress).to_contain_text("Getting canopy cover")
        adding.at("Import")
        adding.cancel()

        mirror.halfway = {}
        monkeypatch.setenv("COUNTYCARBON_MIRROR", mirror.url)
        monkeypatch.setenv("COUNTYCARBON_HOME", str(server.home))
        study = countycarbon.load_study(dataset="fia", states="RI")
        key = FitRecord.standard("", study, Provenance()).key
        with FileLock(server.home / "fits" / f"{key}.lock"):
            adding.ask()
            adding.at("Fit")
            adding.cancel()
        assert list(server.home.glob("fits/fia-*")) == []

        adding.ask()
        adding.arrives()
        assert countycarbon.open_fit(server.home / "fits" / f"{key}.nc").study.covariate_names == ("tcc",)
        adding.page.get_by_role("button", name="Source").click()
        adding.added.get_by_role("button", name="Remove").click()
        adding.added.get_by_role("button", name="Remove for everyone").click()
        expect(adding.added).to_contain_text("None yet")
        expect(adding.menu).not_to_contain_text(NAME)
        assert list(server.home.glob("downloads/fia/CSV/*.zip")) == []
        adding.page.close()
    assert "Traceback" not in server.log.read_text()
