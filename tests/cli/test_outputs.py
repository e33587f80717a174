"""What every command does about an open output, a signal while it writes, and a code page."""

import math
import os
import signal
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from countycarbon import InputError, fit, open_fit
from countycarbon.cli import application
from countycarbon.validation.replicates import REPORTS, ReplicateFolder

# A command that stops in the middle of a write, on streams that Windows has opened for a redirection.
WRITER = """
import sys
from pathlib import Path
from countycarbon import cli
from countycarbon.cli import summary
from countycarbon.files.atomic import replacing

def command(out: Path):
    with replacing(out) as scratch:
        scratch.write_bytes(b"half")
        print(chr(956), chr(8211), chr(215), flush=True)
        sys.stdin.read()

sys.stdout.reconfigure(encoding="cp1252")
cli.COMMANDS, summary.command = ["summary"], command
cli.main()
"""


def invoke(*arguments):
    CliRunner().invoke(application(), list(map(str, arguments)), catch_exceptions=False)


def writing(out, **options):
    command = [sys.executable, "-c", WRITER, "summary", out]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **options)


@pytest.mark.parametrize(
    "command",
    ["fit --plots absent", "export absent", "import-fia absent", "download RI", "zonal absent --name x"],
)
def test_an_open_output_is_refused_before_any_input_is_read(held, save, command):
    out = save("old", "out.xlsx")
    held[out] = math.inf
    with pytest.raises(InputError, match=r"open in another program.*Close it"):
        invoke(*command.split(), "--out", out)
    assert (list(out.parent.iterdir()), out.read_bytes()) == ([out], b"old")


def test_a_fit_outlives_an_output_that_is_opened_meanwhile(held, save, small):
    out = save("old", "out.nc")
    result = fit(small, draws=20, chains=2)
    held[out] = math.inf
    with pytest.raises(InputError, match=r"out-2\.nc"):
        result.save(out)
    assert open_fit(out.with_name("out-2.nc")).posterior.equals(result.posterior)


def test_a_simulation_checks_each_of_its_reports_first(held, tmp_path, monkeypatch):
    out = tmp_path / "new" / "study"
    command = ["simulate", "--dataset", "conus-simulated", "--states", "RI", "--estimators", "direct"]
    invoke(*command, "--replicates", 1, "--workers", 1, "--out", out)
    assert {file.name for file in out.iterdir()} == {*REPORTS, "simulation.json", "replicates"}
    monkeypatch.delattr(ReplicateFolder, "has")
    held[out / "county-years.csv"] = math.inf
    with pytest.raises(InputError, match=r"county-years\.csv: it is open"):
        invoke(*command, "--replicates", 2, "--out", out)


@pytest.mark.skipif(os.name != "posix", reason="Windows ends a process without a signal")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_while_writing_leaves_nothing_behind(save, name):
    out, number = save("old"), getattr(signal, name)
    with writing(out, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)) as process:
        process.stdout.readline()
        process.send_signal(number)
        assert process.wait(60) == -number
    assert (list(out.parent.iterdir()), out.read_bytes()) == ([out], b"old")


@pytest.mark.parametrize(("asked", "expected"), [("", "μ – ×".encode()), ("cp1252", b"\\u03bc \x96 \xd7")])
def test_redirected_text_is_utf_8_unless_another_encoding_is_asked_for(tmp_path, asked, expected):
    with writing(tmp_path / "out", env=os.environ | {"PYTHONIOENCODING": asked}) as process:
        assert process.communicate()[0].strip() == expected
