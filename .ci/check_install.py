"""Install a wheel or a git URL in a clean environment outside the checkout, and use it with no network.

    python .ci/check_install.py dist/countycarbon-*.whl
    python .ci/check_install.py git+file:///path/to/checkout --python python3.13

The interpreter that runs this script needs the `test` extra, and Chromium must be on the PATH. What is
installed must hold the same files as this checkout.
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
ROOT = Path(__file__).resolve().parents[1]
INSPECT = """
from importlib.metadata import files
print(*(path.as_posix() for path in files("countycarbon")), sep="\\n")
"""
# Each folder of the checkout, and where it is installed.
PLACES = {
    "engine/countycarbon": "countycarbon",
    "dashboard/countycarbon_dashboard": "countycarbon_dashboard",
    "data": "countycarbon/_data",
    "assets": "countycarbon_dashboard/_assets",
}


def run(*command: str | Path) -> str:
    print("+", *(str(part).strip().splitlines()[0] for part in command), flush=True)
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def check_files(installed: list[str]) -> None:
    """Every module, template, script, style and table of the checkout must be installed, and no more."""
    expected = {
        f"{place}/{path.relative_to(ROOT / folder).as_posix()}"
        for folder, place in PLACES.items()
        for path in (ROOT / folder).rglob("[!.]*")
        if path.is_file() and "__pycache__" not in path.parts and not path.match("data/*.py")
    }
    found = {path for path in installed if not any(x in path for x in (".dist-info", "../", "__pycache__"))}
    assert found == expected, f"missing: {sorted(expected - found)}; not ours: {sorted(found - expected)}"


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


def check(source: str, python: str, folder: Path, environment: Path | None) -> None:
    (folder / "mirror").mkdir()
    os.environ.pop("PYTHONPATH", None)
    os.environ.update(COUNTYCARBON_MIRROR=str(folder / "mirror"), COUNTYCARBON_HOME=str(folder / "home"))
    os.chdir(folder)
    scripts = (environment or folder / "env") / ("Scripts" if os.name == "nt" else "bin")
    if environment is None:
        run(python, "-m", "venv", "env")
    run(scripts / "python", "-m", "pip", "install", "--quiet", "--no-compile", source)
    check_files(run(scripts / "python", "-c", INSPECT).splitlines())

    program = scripts / "countycarbon"
    data = ("--dataset", "conus-simulated", "--states", "RI,CT")
    for model in ("calibrated", "paper"):
        for table in ("compiled.csv", "cached.csv"):
            run(program, "fit", *data, "--model", model, "--out", "fit.nc")
            run(program, "export", "fit.nc", "--table", "parameters", "--out", table)
        same = Path("compiled.csv").read_bytes() == Path("cached.csv").read_bytes()
        assert same, f"{model}: one seed gave other draws after compiling than after loading from the cache"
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
    parser.add_argument(
        "--environment",
        type=lambda text: Path(text).absolute(),
        help="a virtual environment to use and keep, in which nothing has been fitted yet",
    )
    arguments = parser.parse_args()
    source = arguments.source if "://" in arguments.source else str(Path(arguments.source).resolve())
    with tempfile.TemporaryDirectory() as scratch:
        check(source, arguments.python, Path(scratch), arguments.environment)
        os.chdir(Path(scratch).parent)
    print("The installed package fits, exports and serves with no network.")
