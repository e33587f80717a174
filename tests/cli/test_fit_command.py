"""`fit`, `export`, `summary` and `compare`, from tables on disk to results."""

import json
import os
import signal
import subprocess
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from typer.testing import CliRunner

from countycarbon import InputError, open_fit
from countycarbon.cli import application

QUICK = ["--draws", "100", "--chains", "2"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


def invoke(*arguments):
    """Run a command in this process, and return its standard output."""
    result = CliRunner().invoke(application(), list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def start(*arguments, stderr=subprocess.PIPE, **environment):
    return subprocess.Popen(
        [sys.executable, "-m", "countycarbon", *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=stderr,
        text=True,
        env=os.environ | environment,
    )


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    """The options for simulated plots in Rhode Island, with each case of no direct estimate once."""
    folder, rng = tmp_path_factory.mktemp("tables"), np.random.default_rng(0)
    counties = ["44001", "44003", "44005", "44007", "44009"]
    cells = pd.MultiIndex.from_product([counties, range(2010, 2014)], names=["fips", "year"]).to_frame(False)
    plots = cells.loc[cells.index.repeat([0, 1, 3] + [5] * 17)]
    plots.assign(carbon=np.r_[9, 0, 0, 0, rng.gamma(2, 20, 85)]).to_csv(folder / "plots.csv", index=False)
    covariates = cells.assign(tcc=rng.uniform(10, 80, 20), rain=rng.normal(size=20))
    covariates.to_csv(folder / "covariates.csv", index=False)
    return ["--plots", folder / "plots.csv", "--covariates", folder / "covariates.csv"]


@pytest.fixture(scope="module")
def saved(tables, tmp_path_factory):
    path = tmp_path_factory.mktemp("fits") / "full.nc"
    invoke("fit", *tables, *QUICK, "--seed", 7, "--varying", "tcc,rain", "--out", path)
    return path


def test_fit_reports_on_standard_error_and_needs_no_writable_home(tables, saved, tmp_path):
    # Permissions do not bind root, but nobody can create a folder inside a file.
    process = start(
        "fit", *tables, *QUICK, "--out", tmp_path / "out.nc", COUNTYCARBON_HOME=str(saved / "home")
    )
    output, messages = process.communicate()
    assert (process.returncode, output) == (0, "")
    lines = [" ".join(line.split()) for line in messages.splitlines()]
    assert "100% Done" in lines
    assert {"no plots 1 (5.0%) 0 (0.0%)", "identical plots 1 (5.0%) 3 (3.4%)"} < set(lines)
    assert "in all 3 (15.0%) 4 (4.5%)" in lines
    assert lines[-1].startswith("Warning: Not converged")
    assert "\x1b" not in messages
    assert [path.name for path in tmp_path.iterdir()] == ["out.nc"]


def test_bad_input_ends_with_status_2_and_one_line(saved, tmp_path):
    (tmp_path / "cut.nc").write_bytes(saved.read_bytes()[:-100])
    (tmp_path / "out.csv").write_text("earlier")
    process = start("export", tmp_path / "cut.nc", "--out", tmp_path / "out.csv")
    output, messages = process.communicate()
    assert (process.returncode, output, messages.count("\n")) == (2, "", 1)
    assert messages.startswith(f"Error: {tmp_path / 'cut.nc'} is damaged")
    assert (tmp_path / "out.csv").read_text() == "earlier"


def test_two_processes_fitting_to_one_file_leave_one_whole_fit(tables, saved, tmp_path):
    options = [*tables, *QUICK, "--seed", 7, "--varying", "rain,tcc", "--out", tmp_path / "out.nc"]
    processes = [start("fit", *options) for _ in range(2)]
    messages = [process.communicate()[1] for process in processes]
    assert [process.returncode for process in processes] == [0, 0], messages
    xr.testing.assert_equal(open_fit(tmp_path / "out.nc").posterior, open_fit(saved).posterior)
    assert len(list(tmp_path.iterdir())) == 1


@posix_only
@pytest.mark.parametrize("stage", ["Compiling", "Sampling"])
def test_ctrl_c_ends_an_endless_fit_and_keeps_the_earlier_one(tables, saved, tmp_path, stage):
    import pty

    out = tmp_path / "fits" / "out.nc"
    out.parent.mkdir()
    out.write_bytes(saved.read_bytes())
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "empty")} if stage == "Compiling" else {}
    screen, terminal = pty.openpty()
    process = start("fit", *tables, "--draws", 10**7, "--out", out, stderr=terminal, TERM="xterm", **cache)
    os.close(terminal)
    try:
        shown = b""
        while stage.encode() not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        while b"Interrupted." not in shown:
            shown += os.read(screen, 4096)
        assert process.wait(timeout=30) == 130
    finally:
        process.kill()
        process.stdout.close()
        os.close(screen)
    assert b"Traceback" not in shown
    assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l"), "the cursor is shown again"
    assert list(out.parent.iterdir()) == [out]
    assert out.read_bytes() == saved.read_bytes()


def test_own_areas_are_not_called_counties(saved, tmp_path):
    squares = [shapely.box(x, 50, x + 1, 51) for x in range(2)]
    gpd.GeoDataFrame({"id": ["a", "b"]}, geometry=squares, crs=4326).to_file(tmp_path / "areas.gpkg")
    pd.DataFrame({"id": list("ab") * 5, "year": 2020, "carbon": range(10)}).to_csv(tmp_path / "plots.csv")
    inputs = ["--plots", tmp_path / "plots.csv", "--areas", tmp_path / "areas.gpkg"]
    invoke("fit", *inputs, *QUICK, "--out", tmp_path / "areas.nc")
    said = invoke("summary", tmp_path / "areas.nc")
    assert "area-years" in said
    assert "count" not in said.lower()
    assert "county-years" in invoke("summary", saved)


def test_refitting_a_file_alone_reproduces_it(saved, tmp_path):
    invoke("fit", "--from", saved, "--draws", 100, "--out", tmp_path / "again.nc")
    xr.testing.assert_equal(open_fit(tmp_path / "again.nc").posterior, open_fit(saved).posterior)


def test_options_override_the_earlier_fit(saved, tmp_path):
    changes = ["--use", "rain", "--years", "2011-2013", "--seed", 0]
    invoke("fit", "--from", saved, *changes, "--draws", 50, "--out", tmp_path / "out.nc")
    summary = json.loads(invoke("summary", tmp_path / "out.nc", "--json"))
    expected = {
        "covariates": ["rain"],
        "varying": ["rain"],
        "years": [2011, 2012, 2013],
        "seed": 0,
        "chains": 2,
    }
    assert expected.items() <= summary.items()


def test_summary_and_compare_agree_in_text_and_json(saved, tmp_path):
    sub = tmp_path / "sub.nc"
    invoke("fit", "--from", saved, "--varying", "none", "--draws", 100, "--out", sub)
    summary = json.loads(invoke("summary", sub, "--json"))
    assert (summary["varying"], summary["converged"], summary["format_version"]) == ([], False, 2)
    text = invoke("summary", sub)
    assert summary["verdict"] in text
    assert f"{summary['waic']['waic']:,.1f}" in text
    best, worse = json.loads(invoke("compare", saved, sub, "--json"))
    assert worse["elpd_diff"] == pytest.approx(worse["elpd"] - best["elpd"])
    assert {best["name"]: best, worse["name"]: worse}[str(sub)]["waic"] == pytest.approx(
        summary["waic"]["waic"]
    )
    assert worse["verdict"] in invoke("compare", saved, sub)


def test_export_takes_regions_years_and_units(saved, tmp_path):
    options = ["--region", "Bay=44001, 44005", "--region", "a=b=RI", "--years", "2011-2013"]
    invoke(
        "export",
        saved,
        "--table",
        "region-trends",
        *options,
        "--units",
        "tons/acre",
        "--out",
        tmp_path / "t.csv",
    )
    regions = {"Bay": ["44001", "44005"], "a=b": ["RI"]}
    expected = open_fit(saved).region_trends(regions, (2011, 2013), units="tons/acre")
    written = pd.read_csv(tmp_path / "t.csv", dtype={"uneven_years": str}).fillna({"uneven_years": ""})
    pd.testing.assert_frame_equal(written[expected.columns], expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--region", "44001"], "needs a name"),
        (["--region", "a=44001", "--region", "a=44003"], "twice"),
        (["--years", "recent"], "not a range of years"),
    ],
)
def test_export_refuses_malformed_options(saved, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        invoke("export", saved, "--table", "region-trends", *options, "--out", tmp_path / "out.csv")


def test_outputs_are_checked_before_any_work(tables, saved, tmp_path):
    os.link(tables[3], tmp_path / "alias.csv")
    refused = {
        tmp_path: "it is a folder",
        tmp_path / "absent" / "out.nc": "there is no folder",
        tables[1]: "is an input",
        tmp_path / "alias.csv": "is an input",
    }
    for out, message in refused.items():
        with pytest.raises(InputError, match=message):
            invoke("fit", *tables, "--model", "refused later", "--out", out)
    for command in (["fit", "--from"], ["export"]):
        with pytest.raises(InputError, match="is an input"):
            invoke(*command, saved, "--out", saved)


def test_the_command_line_starts_without_the_heavy_libraries():
    code = "import sys; from countycarbon.cli import application; application(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"numpy", "pandas", "panel", "numba", "requests"} & set(loaded.split())


def test_oregon_converges(real_data, tmp_path):
    data = ["--plots", real_data / "oregon/plots.csv", "--covariates", real_data / "oregon/covariates.csv"]
    invoke("fit", *data, "--out", tmp_path / "oregon.nc")
    summary = json.loads(invoke("summary", tmp_path / "oregon.nc", "--json"))
    assert (summary["plots"], summary["counties"], summary["converged"]) == (10_082, 36, True)


def test_the_national_plots_fit_with_their_gaps(real_data, tmp_path):
    folder = real_data / "conus"
    covariates = ["--covariates", folder / "climate.csv", "--covariates", folder / "tcc-2005-2015-2025.csv"]
    settings = ["--fill", "linear", "--draws", 20, "--chains", 2]
    invoke("fit", "--plots", folder / "forest-plots.csv", *covariates, *settings, "--out", tmp_path / "us.nc")
    invoke("export", tmp_path / "us.nc", "--out", tmp_path / "us.parquet")
    estimates = pd.read_parquet(tmp_path / "us.parquet")
    assert estimates["n"].sum() == 47_093
    assert (estimates["lower"] < estimates["upper"]).all()
    assert (estimates["n"] == 0).mean() > 0.5
