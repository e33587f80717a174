"""Install a wheel or a git URL in a clean environment outside the checkout, and use it with no network.

    python .ci/check_install.py dist/countycarbon-1.0.0-py3-none-any.whl
    python .ci/check_install.py git+file:///path/to/checkout --python python3.13

The interpreter that runs this script needs the `test` extra, and Chromium must be on the PATH.
"""

import argparse
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

PATIENCE = 180  # seconds
QUIET_CHROMIUM = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
INSPECT = """
from importlib.metadata import files
paths = {path.as_posix() for path in files("countycarbon")}
tops = {path.split("/")[0] for path in paths if ".dist-info" not in path} - {".."}
assert tops == {"countycarbon", "countycarbon_dashboard"}, tops
assert {f"{top}/py.typed" for top in tops} <= paths
"""


def run(*command: str | Path) -> str:
    print("+", *(str(part).strip().splitlines()[0] for part in command), flush=True)
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


@contextmanager
def serving(program: Path, *options: str) -> Iterator[str]:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    server = subprocess.Popen([program, "serve", "--no-browser", "--port", str(port), *options])
    try:
        deadline = time.monotonic() + PATIENCE
        while True:
            assert server.poll() is None and time.monotonic() < deadline, "the server did not start"
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.3)
        yield f"http://localhost:{port}/"
    finally:
        server.terminate()
        server.wait(PATIENCE)


def visit(url: str, text: str) -> None:
    """The page must draw a map and show `text`, with no error and nothing from another server."""
    problems = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET_CHROMIUM)
        page = browser.new_page()
        page.set_default_timeout(PATIENCE * 1000)
        page.route(lambda address: not address.startswith(url), lambda route: route.abort())
        page.on("console", lambda message: message.type == "error" and problems.append(str(message)))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.goto(url)
        page.locator("canvas").first.wait_for()
        page.get_by_text(text).filter(visible=True).first.wait_for()
        browser.close()
    assert not problems, problems


def check(source: str, python: str, folder: Path) -> None:
    (folder / "mirror").mkdir()
    os.environ.pop("PYTHONPATH", None)
    os.environ.update(COUNTYCARBON_MIRROR=str(folder / "mirror"), COUNTYCARBON_HOME=str(folder / "home"))
    os.chdir(folder)
    scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(python, "-m", "venv", "env")
    run(scripts / "python", "-m", "pip", "install", "--quiet", "--no-compile", source)
    run(scripts / "python", "-c", INSPECT)

    program = scripts / "countycarbon"
    for table in ("compiled.csv", "cached.csv"):
        run(program, "fit", "--dataset", "conus-simulated", "--states", "RI,CT", "--out", "fit.nc")
        run(program, "export", "fit.nc", "--table", "parameters", "--out", table)
    same = Path("compiled.csv").read_bytes() == Path("cached.csv").read_bytes()
    assert same, "one seed gave other draws after compiling than after loading from the cache"
    summary = json.loads(run(program, "summary", "fit.nc", "--json"))
    assert (summary["counties"], summary["simulated"], summary["converged"]) == (13, True, True), summary
    run(program, "export", "fit.nc", "--table", "trends", "--out", "trends.geojson")
    assert len(json.loads(Path("trends.geojson").read_bytes())["features"]) == 13
    with serving(program, "--fit", "fit.nc") as url:
        visit(url, "converged")
    with serving(program) as url:
        visit(url, "simulated")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("source", help="a wheel, or a URL that pip can install")
    parser.add_argument("--python", default=sys.executable, help="the interpreter to install for")
    arguments = parser.parse_args()
    source = arguments.source if "://" in arguments.source else str(Path(arguments.source).resolve())
    with tempfile.TemporaryDirectory() as scratch:
        check(source, arguments.python, Path(scratch))
        os.chdir(Path(scratch).parent)
    print("The installed package fits, exports and serves with no network.")
