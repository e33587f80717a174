"""The server that the page's benchmarks measure, and a browser to visit it with."""

import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import Browser, expect, sync_playwright

PATIENCE = 120  # seconds
QUIET_CHROMIUM = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@contextmanager
def chromium() -> Iterator[Browser]:
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET_CHROMIUM)
        yield browser
        browser.close()


def processor_seconds(server: psutil.Process) -> np.ndarray:
    """What the server has used so far, and what its workers have, also those that have ended."""
    own = server.cpu_times()
    workers = sum(sum(child.cpu_times()[:2]) for child in server.children())
    return np.array([own.user + own.system, workers + own.children_user + own.children_system])


@contextmanager
def serving(home: Path, *options: object) -> Iterator[tuple[str, psutil.Process, Path]]:
    """The address, the process and the log of a server on the loopback interface."""
    log = home / "server.log"
    options = ("--no-browser", "--address", "127.0.0.1", "--port", "0", *options)
    with log.open("w") as output:
        server = subprocess.Popen(
            [sys.executable, "-m", "countycarbon", "serve", *map(str, options)],
            env=os.environ | {"COUNTYCARBON_HOME": str(home)},
            stdout=output,
            stderr=output,
        )
    try:
        deadline = time.monotonic() + PATIENCE
        while not (address := re.search(r"http://127\.0\.0\.1:\d+/", log.read_text())):
            if server.poll() is not None or time.monotonic() > deadline:
                sys.exit(log.read_text())
            time.sleep(0.2)
        yield address[0], psutil.Process(server.pid), log
    except TimeoutError:
        sys.exit(f"No answer within {PATIENCE} s. The server's log ends:\n{log.read_text()[-1500:]}")
    finally:
        server.terminate()
        server.wait()
