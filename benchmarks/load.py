"""Many visitors on the national fit: how fast clicks are answered, and whether memory grows.

    python benchmarks/load.py [--fit national.nc] [--visitors 25] [--visits 200] [--pause 4]

Without --fit it first fits `conus-simulated`. The visitors are websocket clients that speak Bokeh's
protocol as a browser does, but draw nothing. Each chooses years and counties in turn, pausing for a
random time in between. A click is answered when the last of the messages that it caused has arrived.
"""

import argparse
import asyncio
import itertools
import json
import os
import random
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from serving import PATIENCE, processor_seconds, serving
from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect

import countycarbon

# A server closes an unused session after 15 s, looks for such every 17 s, and collects garbage 5 s later.
LEAVING_SECONDS = 45
EARLY_VISITS = 20
QUIET_SECONDS = 4


class Visitor:
    """One session. `errors` counts the server's error replies and lost connections, for all of them."""

    errors = 0

    def __init__(self, seed: int, study: countycarbon.Study) -> None:
        self.random = random.Random(seed)
        self._years, self._counties = study.years, list(study.counties["fips"])
        self._year = study.years[-1]
        self._numbers = itertools.count()
        self._texts: list[str] = []
        self._closed = False
        self._arrived, self._last_arrival = asyncio.Event(), 0.0

    async def open(self, url: str, query: str = "") -> "Visitor":
        page = await AsyncHTTPClient().fetch(
            f"{url}?{query}", connect_timeout=PATIENCE, request_timeout=PATIENCE
        )
        token = re.search(r'"token":\s*"([^"]+)"', page.body.decode())[1]
        self._socket = await websocket_connect(
            f"ws{url[4:]}ws", subprotocols=["bokeh", token], on_message_callback=self._receive
        )
        self._socket.protocol.set_nodelay(True)  # As a browser does.
        await self.wait_for('"ACK"')
        self._send("PULL-DOC-REQ", {})
        self._models = list(models_in(json.loads(await self.wait_for('{"doc"'))))
        self._event("document_ready")
        return self

    def close(self) -> None:
        self._closed = True
        self._socket.close()

    async def click(self, turn: int, pause: float) -> float:
        """Choose another year or county, then pause; return the seconds to the answer."""
        self._texts.clear()
        start = time.perf_counter()
        if turn % 2:
            self._year = self.random.choice([year for year in self._years if year != self._year])
            self.choose("year", str(self._year))
            await self.wait_for(f"year={self._year}")
        else:
            source = next(model for model in self._models if model["attributes"].get("name") == "picked")
            selection = source["attributes"]["selected"]
            (shown,) = selection["attributes"]["indices"]
            county = (shown + self.random.randrange(1, len(self._counties))) % len(self._counties)
            selection["attributes"]["indices"] = [county]
            change = {"kind": "ModelChanged", "model": {"id": selection["id"]}, "attr": "indices"}
            self._send("PATCH-DOC", {"events": [change | {"new": [county]}]})
            await self.wait_for(f"county={self._counties[county]}")
        await self.wait_for('"OK"')
        await asyncio.sleep(pause)
        return self._last_arrival - start

    def choose(self, name: str, value: str, near: str = "") -> None:
        """Use a control. `near` names another in its block, if it was not yet on the page at first."""
        blocks = [model for model in self._models if model["name"].endswith("ReactiveESM")]
        block = next(
            model
            for model in blocks
            if f'name="{near or name}"' in model["attributes"]["data"]["attributes"].get("html", "")
        )
        data = {"type": "map", "entries": [["name", name], ["value", value]]}
        self._event("data_event", model={"id": block["id"]}, data=data)

    async def wait_for(self, text: str) -> str:
        async with asyncio.timeout(PATIENCE):
            while not (found := [message for message in self._texts if text in message]):
                self._arrived.clear()
                await self._arrived.wait()
        return found[0]

    def _event(self, name: str, **values: Any) -> None:
        event = {"type": "event", "name": name, "values": {"type": "map", "entries": list(values.items())}}
        sent = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}
        self._send("PATCH-DOC", {"events": [sent]})

    def _send(self, kind: str, content: dict) -> None:
        for part in ({"msgid": str(next(self._numbers)), "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))

    def _receive(self, message: str | bytes | None) -> None:
        self._last_arrival = time.perf_counter()
        if isinstance(message, str):
            self._texts.append(message)
            Visitor.errors += '"msgtype": "ERROR"' in message
        elif message is None and not self._closed:
            Visitor.errors += 1
        self._arrived.set()


def models_in(value: Any) -> Iterator[dict]:
    """Every model in a serialised document."""
    if isinstance(value, dict) and value.get("type") == "object" and "attributes" in value:
        yield value
    if isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            yield from models_in(part)


def megabytes(server: psutil.Process) -> float:
    return server.memory_info().rss / 1e6


def worked(server: psutil.Process) -> np.ndarray:
    """The time, and the processor seconds that the server's worker has used by then."""
    return np.array([time.perf_counter(), processor_seconds(server)[1]])


async def memory_over_visits(
    url: str, server: psutil.Process, study: countycarbon.Study, visits: int
) -> None:
    """Visitors come one after another, click twice and leave."""
    sizes = []
    for first, last in ((0, EARLY_VISITS), (EARLY_VISITS, visits)):
        for seed in range(first, last):
            visitor = await Visitor(seed, study).open(url)
            for turn in range(2):
                await visitor.click(turn, 0)
            visitor.close()
        await asyncio.sleep(LEAVING_SECONDS)
        sizes.append(megabytes(server))
    print(
        f"memory after {EARLY_VISITS} visits {sizes[0]:.0f} MB, after {visits} {sizes[1]:.0f} MB: "
        f"{sizes[1] / sizes[0] - 1:+.1%} (target: within 10%)"
    )


async def browse(visitors: list[Visitor], clicks: int, pause: float, go_on: Callable[[], bool]) -> np.ndarray:
    """The milliseconds to each answer, while all the visitors click at their own pace."""

    async def one(visitor: Visitor) -> list[float]:
        await asyncio.sleep(visitor.random.uniform(0, pause))
        turns = itertools.takewhile(lambda turn: go_on(), range(clicks))
        return [await visitor.click(turn, pause * visitor.random.uniform(0.25, 1.75)) for turn in turns]

    return 1000 * np.concatenate(await asyncio.gather(*map(one, visitors)))


async def start_refit(url: str, study: countycarbon.Study) -> Visitor:
    """Add elevation on the Refit page, and wait until the worker forecasts its time."""
    visitor = await Visitor(0, study).open(url, "page=refit")
    await visitor.wait_for("Ready:")
    visitor.choose("use", "elevation", near="refit")
    visitor.choose("refit", "")
    await visitor.wait_for(" left</p>")
    return visitor


async def clicks_under_load(
    url: str, server: psutil.Process, log: Path, fit: countycarbon.Fit, arguments: argparse.Namespace
) -> None:
    count, pause = arguments.visitors, arguments.pause
    visitors = [await Visitor(1000, fit.study).open(url)]
    await browse(visitors, 4, 0.5, lambda: True)
    alone, before = await browse(visitors, 60, 0.5, lambda: True), megabytes(server)
    visitors += [await Visitor(1001 + n, fit.study).open(url) for n in range(count - 1)]
    together = await browse(visitors, 16, pause, lambda: True)
    each = (megabytes(server) - before) / max(count - 1, 1)
    visitors.append(await start_refit(url, fit.study))
    quiet = [worked(server)]
    await asyncio.sleep(QUIET_SECONDS)
    quiet.append(worked(server))
    clicking = [quiet[-1]]

    def is_fitting() -> bool:
        if running := " it took " not in log.read_text():
            clicking.append(worked(server))
        return running

    during = await browse(visitors[:-1], 16, pause, is_fitting)
    for visitor in visitors:
        visitor.close()

    print(f"{'':32} clicks  median     95%  95% against one visitor's median, and 95% (target: 3)")
    cases = {"one visitor": alone, f"{count} visitors": together, f"{count} visitors during a refit": during}
    for case, times in cases.items():
        middle, slow = np.percentile(times, [50, 95])
        ratios = slow / np.percentile(alone, [50, 95])
        print(
            f"{case:32} {len(times):6} {middle:4.0f} ms {slow:4.0f} ms  {ratios[0]:4.1f}× {ratios[1]:4.1f}×"
        )
    (seconds, used), (quiet_seconds, quiet_used) = clicking[-1] - clicking[0], quiet[-1] - quiet[0]
    cores, quiet_cores = used / seconds, quiet_used / quiet_seconds
    print(
        f"the refit uses {cores:.2f} cores while they click, {cores / quiet_cores:.0%} of what it had before"
    )
    print(f"each further visitor adds {each:.1f} MB; the draws take {fit.posterior.nbytes / 1e6:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--fit", type=Path, help="a saved fit of conus-simulated")
    parser.add_argument("--visitors", type=int, default=25, help="how many at once; 0 skips this part")
    parser.add_argument("--visits", type=int, default=200, help="how many in a row; 0 skips this part")
    parser.add_argument("--pause", type=float, default=4, help="mean seconds between a visitor's clicks")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = arguments.fit or Path(folder) / "national.nc"
        if not arguments.fit:
            countycarbon.fit(countycarbon.load_study(dataset="conus-simulated")).save(path)
        fit = countycarbon.open_fit(path)
        print(f"{fit}, on {os.cpu_count()} cores, with {arguments.pause:g} s between clicks on average")
        with serving(Path(folder), "--fit", path) as (url, server, log):
            if arguments.visits:
                asyncio.run(memory_over_visits(url, server, fit.study, arguments.visits))
            if arguments.visitors:
                asyncio.run(clicks_under_load(url, server, log, fit, arguments))
            logged = [line for line in log.read_text().splitlines() if " ERROR " in line]
        print(f"errors: {Visitor.errors} seen by visitors, {len(logged)} in the log", *logged[:5], sep="\n")
        sys.exit(bool(Visitor.errors or logged))


if __name__ == "__main__":
    main()
