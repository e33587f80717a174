"""Runs the examples of the README and the docs, and checks those of each --help.

Each page runs from top to bottom in a folder that holds only `plots.csv` and `covariates.csv`. That
means every `python` block, and every `sh` block of `countycarbon` commands, unless the line before it
is `<!-- not run -->`. Commands that are not run must still parse.
"""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from countycarbon.cli import application

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^( *<!-- not run -->\s*\n)?( *)```(\w*)\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
COMMANDS = typer.main.get_command(application()).commands


def blocks(page):
    for skipped, indent, language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        yield language, re.sub(f"(?m)^{indent}", "", code), bool(skipped)


def shell_lines(code):
    lines = (line.strip() for line in code.replace("\\\n", " ").splitlines())
    return [line for line in lines if line and not line.startswith("#")]


def assert_parses(line):
    _, name, *arguments = shlex.split(line, comments=True)
    if not name.startswith("-") and "--help" not in arguments:
        COMMANDS[name].make_context(name, arguments)


@pytest.fixture
def example_folder(tmp_path, monkeypatch):
    """Simulated plots and canopy cover for Rhode Island's five counties."""
    rng = np.random.default_rng(0)
    cover = {"44001": 30, "44003": 58, "44005": 25, "44007": 55, "44009": 60}
    cells = pd.MultiIndex.from_product([cover, range(2008, 2022)], names=["fips", "year"]).to_frame(False)
    cells["tcc"] = (cells["fips"].map(cover) + rng.normal(0, 2, len(cells))).round(1)
    plots = cells.loc[cells.index.repeat(rng.integers(1, 12, len(cells)))]
    forested = rng.random(len(plots)) < plots["tcc"] / 100
    plots = plots[["fips", "year"]].assign(carbon=(forested * rng.gamma(5, 15, len(plots))).round(2))
    plots.to_csv(tmp_path / "plots.csv", index=False)
    cells.to_csv(tmp_path / "covariates.csv", index=False)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, example_folder):
    namespace = {}
    for language, code, skipped in blocks(page):
        if language == "python":
            program = compile(code, page.name, "exec")
            if not skipped:
                exec(program, namespace)
        elif language == "sh":
            lines = shell_lines(code)
            ours = [line for line in lines if line.startswith("countycarbon ")]
            for line in ours:
                assert_parses(line)
                if not skipped and ours == lines:
                    arguments = shlex.split(line, comments=True)[1:]
                    result = CliRunner().invoke(application(), arguments, catch_exceptions=False)
                    assert result.exit_code == 0, f"{line}\n{result.output}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings]


@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_every_help_has_an_example_that_parses(name):
    result = CliRunner().invoke(application(), [*name.split(), "--help"])
    examples = [line for line in shell_lines(result.output) if line.startswith(f"countycarbon {name}")]
    assert examples
    for line in examples:
        assert_parses(line)
