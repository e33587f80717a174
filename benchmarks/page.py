"""How fast Explore answers with 3,108 counties, and how soon a refit shows, measured in Chromium.

    python benchmarks/page.py [--fit national.nc] [--repeats 20] [--only explore|refit]

Without --fit it first takes 1,000 draws for `conus-simulated`. "Answered" runs from the visitor's action
until the new numbers are in the browser; "drawn" until the browser has also painted them. The refits are
of California, which is downloaded unless COUNTYCARBON_MIRROR has it.
"""

import argparse
import os
import statistics
import tempfile
import time
from pathlib import Path

import holoviews as hv
import holoviews.plotting.bokeh
from bokeh.document import Document
from bokeh.protocol import Protocol
from playwright.sync_api import Browser, Page, expect
from serving import chromium, processor_seconds, serving

import countycarbon
from countycarbon_dashboard.prepared.basemap import Basemap, basemap

MAPS_DRAWN = """() => ["map0", "map1", "map2"].every(name => {
    const plot = window.Bokeh?.documents?.[0]?.get_model_by_name(name);
    return plot && Bokeh.index.find_one(plot)?.has_finished();
})"""
# Runs an action in the page, and waits until the server has changed the data of a source.
TIMED = """async ([source, action, value]) => {
    const named = name => Bokeh.documents[0].get_model_by_name(name);
    const frame = () => new Promise(requestAnimationFrame);
    const changed = new Promise(resolve => {
        const signal = named(source).properties.data.change;
        const once = () => { signal.disconnect(once); resolve(performance.now()) };
        signal.connect(once);
    });
    const start = performance.now();
    if (action === "year") {
        slider.value = value;
        slider.dispatchEvent(new Event("input", {bubbles: true}));
    } else {
        named("picked").selected.indices = [value];
    }
    const answered = await changed;
    await frame(); await frame(); await frame();
    return [answered - start, performance.now() - start];
}"""
# Presses Refit, and waits until the new fit is on show, and then until it is compared with the last.
REFITTED = """async ([button, fits, comparison, name]) => {
    const start = performance.now();
    const until = async found => {
        while (!found()) await new Promise(resolve => setTimeout(resolve, 5));
        return (performance.now() - start) / 1000;
    };
    button.click();
    const shown = await until(() => fits.querySelector("[aria-current]").textContent.includes(name));
    return [shown, await until(() => comparison.querySelector("thead")?.textContent.includes(name))];
}"""
# Each click makes a fit that is not in the cache. The last has a second field to sample.
TICKS = (
    "Use elevation",
    "Use temperature",
    "Use elevation",
    "Use precipitation",
    "temperature varies in space",
)


def open_page(browser: Browser, url: str) -> tuple[Page, list[int], float]:
    """A new visitor with an empty cache: the page, the sizes of its messages, and seconds to the maps."""
    page, sizes = browser.new_page(viewport={"width": 1366, "height": 768}), []

    def count(payload: str | bytes) -> None:
        sizes.append(len(payload.encode() if isinstance(payload, str) else payload))

    page.on("websocket", lambda socket: socket.on("framereceived", count))
    start = time.perf_counter()
    page.goto(url)
    page.wait_for_function(MAPS_DRAWN, timeout=120_000)
    return page, sizes, time.perf_counter() - start


def act(page: Page, sizes: list[int], source: str, action: str, value: int) -> tuple[float, float, int]:
    """Milliseconds until answered and until drawn, and the bytes received."""
    sizes.clear()
    answered, drawn = page.evaluate(TIMED, [source, action, value])
    page.wait_for_timeout(400)
    return answered, drawn, sum(sizes)


def redrawn_bytes(areas: Basemap) -> int:
    """What a HoloViews DynamicMap of the same outlines sends for a new year, for one map of the three."""
    year = hv.streams.Stream.define("Year", year=0)()

    def polygons(year: int) -> hv.Polygons:
        parts = [part for shape in areas.shapes for part in getattr(shape, "geoms", [shape])]
        rings = [part.exterior.coords.xy for part in parts]
        return hv.Polygons([{"x": x, "y": y, "value": year} for x, y in rings], vdims="value")

    document, events = Document(), []
    plot = hv.renderer("bokeh").get_plot(hv.DynamicMap(polygons, streams=[year]), doc=document)
    document.add_root(plot.state)
    document.on_change(events.append)
    year.event(year=1)
    message = Protocol().create("PATCH-DOC", events)
    return len(message.content_json) + sum(len(buffer.to_bytes()) for buffer in message.buffers)


def explore(browser: Browser, folder: Path, path: Path | None, repeats: int) -> None:
    if path is None:
        path = folder / "national.nc"
        countycarbon.fit(countycarbon.load_study(dataset="conus-simulated"), draws=250).save(path)
    study = countycarbon.open_fit(path).study
    with serving(folder, "--read-only", "--fit", path) as (url, _, _):
        page, _, _ = open_page(browser, url)
        page.get_by_role("region", name="Answer").wait_for(timeout=120_000)
        openings = []
        for _ in range(5):
            page.close()
            page, sizes, seconds = open_page(browser, url)
            openings.append(seconds)
        first_bytes = sum(sizes)
        page.get_by_role("slider", name="Year").evaluate("input => { window.slider = input }")
        page.wait_for_timeout(1000)
        steps, count = range(repeats), len(study.counties)
        years = [study.years[step % (len(study.years) - 1)] for step in steps]
        results = {
            "new year": [act(page, sizes, "counties", "year", year) for year in years],
            "new county": [act(page, sizes, "county_figure", "county", 151 * i % count) for i in steps],
        }
        page.close()

    redrawn = redrawn_bytes(basemap(study))
    print(f"{count:,} counties, {len(basemap(study).packed['x']):,} vertices, {os.cpu_count()} cores")
    print(
        f"first maps: {statistics.median(openings):.2f} s (median of 5; target 3), {first_bytes / 1e3:.0f} kB"
    )
    print(f"redrawing one map's polygons: {redrawn / 1e3:,.0f} kB\n")
    print("| action | answered, median | answered, worst | drawn, median | most sent | less than redrawing |")
    print("|---|---|---|---|---|---|")
    for action, rows in results.items():
        answered, drawn, sent = zip(*rows, strict=True)
        times = (statistics.median(answered), max(answered), statistics.median(drawn))
        cells = [*(f"{value:.0f} ms" for value in times), f"{max(sent) / 1e3:.0f} kB"]
        print(f"| {action} | {' | '.join(cells)} | {redrawn / max(sent):.0f}× |")
    print("| target | 100 ms | | | 100 kB | 10× |")


def refit(browser: Browser, folder: Path) -> None:
    rows = []
    with serving(folder, "--dataset", "california") as (url, server, _):
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(f"{url}?page=refit")
        expect(page.get_by_role("button", name="Converged")).to_be_visible()
        form = page.get_by_role("region", name="New fit")
        for number, tick in enumerate(TICKS):
            form.get_by_label(tick).click()
            form.get_by_label("Name of the new fit").fill(name := f"Refit {number}")
            page.keyboard.press("Tab")
            page.wait_for_timeout(1000)
            expect(form.get_by_role("region", name="Preview")).to_contain_text("Ready")
            earlier = set(folder.glob("fits/*.nc"))
            parts = ("button[name=refit]", "section[aria-label=Fits]", "section[aria-label=Comparison]")
            before = processor_seconds(server)
            times = page.evaluate(REFITTED, [*(page.locator(part).element_handle() for part in parts), name])
            used = processor_seconds(server) - before
            (newest,) = set(folder.glob("fits/*.nc")) - earlier
            rows.append((*times, countycarbon.open_fit(newest).settings["seconds"], *used))
        page.close()
    print("\n| California | on show | compared | sampling | server’s CPU | worker’s CPU | ratio |")
    print("|---|---|---|---|---|---|---|")
    rows = [(*row, row[0] / row[2]) for row in rows]
    medians = map(statistics.median, zip(*rows, strict=True))
    for title, (*seconds, ratio) in zip([*TICKS, "median"], [*rows, medians], strict=True):
        print(f"| {title} | {' | '.join(f'{s:.2f} s' for s in seconds)} | {ratio:.1f}× |")
    print("| target | 1.5 s | | | | | 6× |")
    print("The ratio is the time until it is on show, over the sampling time.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--fit", type=Path)
    parser.add_argument("--repeats", type=int, default=20)
    parser.add_argument("--only", choices=("explore", "refit"))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        if options.only != "refit":
            explore(browser, Path(folder), options.fit, options.repeats)
        if options.only != "explore":
            refit(browser, Path(folder))


if __name__ == "__main__":
    main()
