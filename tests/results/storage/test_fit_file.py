import os
import signal
import subprocess
import sys
import textwrap
import time
from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from arviz_stats.base import array_stats

from countycarbon import InputError, open_fit

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and resource limits")


@pytest.fixture
def saved(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def python(code, *arguments):
    # Under a limit on the size of files, Python would leave cut-off bytecode that breaks later imports.
    command = [sys.executable, "-B", "-c", textwrap.dedent(code), *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def assert_same(opened, fit):
    xr.testing.assert_equal(opened.posterior, fit.posterior)
    xr.testing.assert_equal(opened.statistics, fit.statistics)
    assert opened.posterior["mu"].dtype == np.float32
    assert opened.settings == fit.settings
    for field, value in vars(fit.study).items():
        if isinstance(value, pd.DataFrame):
            pd.testing.assert_frame_equal(getattr(opened.study, field), value, check_exact=True)
        else:
            assert getattr(opened.study, field) == value


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"covariates": (), "varying": (), "years": [2010]},
        {
            "names": ["../up", "<b>", "=1+1", "Doña Ana", "森"],
            "covariates": ("a/b", "°C"),
            "varying": ("°C",),
        },
    ],
    ids=["ordinary", "no covariates, one year", "own areas with odd names"],
)
def test_a_fit_comes_back_whole(make_fit, tmp_path, options):
    fit = make_fit(**options)
    fit.save(tmp_path / "año 1.nc")
    opened = open_fit(tmp_path / "año 1.nc")
    assert_same(opened, fit)
    assert opened.study.fingerprint() == fit.study.fingerprint()
    pd.testing.assert_frame_equal(opened.parameters(), fit.parameters())
    with xr.open_datatree(tmp_path / "año 1.nc") as tree:
        assert tree["posterior/mu"].dims == ("chain", "draw", "year", "county")
        xr.testing.assert_equal(tree["posterior/mu"], fit.posterior["mu"])


@pytest.mark.parametrize("ids", [["7", None, "Ñ 1"], [None]])
def test_plot_details_and_labels_come_back(fit, tmp_path, ids):
    plots = fit.study.plots
    ids = pd.array(np.resize(np.array(ids, object), len(plots)), "str")
    plots = plots.assign(plot=ids, survey_weight=1.25, forest=np.linspace(0.1, 1, len(plots)))
    study = replace(fit.study, plots=plots, pool="litter+soil", interpolated=("tcc",), total_note="Low.")
    replace(fit, study=study).save(tmp_path / "fit.nc")
    opened = open_fit(tmp_path / "fit.nc")
    assert_same(opened, replace(fit, study=study))
    assert opened.study.fingerprint() == study.fingerprint()


def test_arviz_reads_the_draws(fit, saved):
    with xr.open_datatree(saved) as tree:
        assert tree.attrs["format_version"] == 2
        np.testing.assert_array_equal(tree["observed_data/carbon"], fit.study.plots["carbon"])
        assert array_stats.rhat(tree["posterior/rho_omega"].to_numpy()) == array_stats.rhat(
            fit.posterior["rho_omega"].to_numpy()
        )


def test_an_open_fit_does_not_depend_on_its_file(fit, make_fit, saved):
    opened = open_fit(saved)
    make_fit(seed=2).save(saved)
    saved.write_bytes(b"overwritten in place")
    saved.unlink()
    assert_same(opened, fit)
    opened.save(saved)
    assert_same(open_fit(saved), fit)


@pytest.mark.parametrize("share", [0, 0.001, 0.5, 0.99999])
def test_a_truncated_file_is_called_damaged(saved, share):
    content = saved.read_bytes()
    saved.write_bytes(content[: int(share * len(content))])
    with pytest.raises(InputError, match=r"fit\.nc is damaged"):
        open_fit(saved)


def test_a_flipped_bit_or_zeroed_block_is_noticed_anywhere(fit, saved):
    content = saved.read_bytes()
    in_draws = content.index(fit.posterior["mu"].to_numpy().tobytes()) + 1000
    for position in [in_draws, *range(8, 3000, 37), *range(3000, len(content), 1777), len(content) - 1]:
        flipped, zeroed = bytearray(content), bytearray(content)
        flipped[position] ^= 4
        zeroed[position : position + 512] = bytes(512)
        for damaged in (flipped, zeroed):
            if damaged != content:
                saved.write_bytes(damaged)
                with pytest.raises(InputError, match="is damaged"):
                    open_fit(saved)


def test_foreign_files_are_named_as_such(tmp_path):
    (tmp_path / "table.nc").write_text("fips,year,carbon\n")
    xr.Dataset({"rain": ("x", [1.0])}, attrs={"format_version": 1}).to_netcdf(tmp_path / "weather.nc")
    for name in ("table.nc", "weather.nc"):
        with pytest.raises(InputError, match=f"{name} is not a County Carbon fit"):
            open_fit(tmp_path / name)
    for path in (tmp_path / "absent.nc", tmp_path):
        with pytest.raises(InputError, match="Cannot read"):
            open_fit(path)


def test_a_newer_format_asks_for_an_upgrade(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = 3
    with pytest.raises(InputError, match=r"format 3, from a newer.*Upgrade"):
        open_fit(saved)


@posix_only
def test_a_process_killed_while_saving_leaves_the_earlier_fit(fit, saved):
    process = python(
        """
        import os, signal, sys
        from countycarbon import open_fit
        from countycarbon.results.storage import netcdf

        def write_and_die(*arguments, write=netcdf.write_group):
            write(*arguments)
            os.kill(os.getpid(), signal.SIGKILL)

        netcdf.write_group = write_and_die
        open_fit(sys.argv[1]).save(sys.argv[1])
        """,
        saved,
    )
    process.communicate()
    assert process.returncode == -signal.SIGKILL
    assert_same(open_fit(saved), fit)
    assert [path.name for path in saved.parent.glob("[!.]*")] == ["fit.nc"]
    fit.save(saved)
    assert_same(open_fit(saved), fit)


@posix_only
def test_a_full_disk_gives_a_message_and_loses_nothing(fit, saved):
    """A limit on file size makes writes fail part-way, as a full disk does."""
    tables = [saved.with_suffix(suffix) for suffix in (".csv", ".parquet", ".xlsx", ".gpkg", ".geojson")]
    for path in tables:
        path.write_text("earlier")
    process = python(
        """
        import os, resource, sys
        from countycarbon import InputError, open_fit

        path, *tables = sys.argv[1:]
        fit, size = open_fit(path), os.path.getsize(path)
        attempts = [(room, fit.save, path) for room in (0, 3000, size // 2, size - 9, size - 1)]
        attempts += [(1000, fit.export, "estimates", table) for table in tables]
        for room, write, *arguments in attempts:
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))
            try:
                write(*arguments)
            except InputError as error:
                print(error)
        """,
        saved,
        *tables,
    )
    output, errors = process.communicate()
    assert (process.returncode, errors) == (0, "")
    assert output.count("Cannot write") == output.count("File too large") == 10
    assert_same(open_fit(saved), fit)
    assert [path.read_text() for path in tables] == ["earlier"] * 5
    assert set(saved.parent.iterdir()) == {saved, *tables}


@posix_only
def test_readers_see_one_whole_fit_while_two_processes_save(make_fit, tmp_path):
    fits, shared = {seed: make_fit(seed=seed) for seed in (1, 2)}, tmp_path / "shared.nc"
    for seed, fit in fits.items():
        fit.save(tmp_path / f"{seed}.nc")
    fits[1].save(shared)
    code = """
        import sys
        from countycarbon import open_fit

        fit = open_fit(sys.argv[1])
        for _ in range(15):
            fit.save(sys.argv[2])
        """
    writers = [python(code, tmp_path / f"{seed}.nc", shared) for seed in fits]
    while any(writer.poll() is None for writer in writers):
        opened = open_fit(shared)
        assert_same(opened, fits[opened.settings["seed"]])
        time.sleep(0.1)
    assert [writer.communicate()[1] for writer in writers] == ["", ""]
    assert {path.name for path in tmp_path.iterdir()} == {"1.nc", "2.nc", "shared.nc"}
