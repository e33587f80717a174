"""NetCDF files in the layouts of the agencies that publish them, with invented values."""

import logging
import re
import tracemalloc
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import psutil
import pyproj
import pytest
import shapely
import xarray as xr

from countycarbon import InputError, zonal_means
from countycarbon.geography.bundled import county_shapes
from countycarbon.sources.rasters import extraction, netcdf

RHODE_ISLAND = ["44001", "44003", "44005", "44007", "44009"]
COUNTIES = gpd.GeoSeries(county_shapes(RHODE_ISLAND), index=RHODE_ISLAND, crs=4326)
LON, LAT = np.linspace(-72.1, -70.9, 13), np.linspace(42.2, 41.0, 9)
FIELD = np.random.default_rng(0).uniform(10, 30, (9, 13)).round(1)
LAMBERT = {
    "grid_mapping_name": "lambert_conformal_conic",
    "longitude_of_central_meridian": -100.0,
    "latitude_of_projection_origin": 42.5,
    "standard_parallel": [25.0, 60.0],
    "false_easting": 0.0,
    "false_northing": 0.0,
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
}


def by_hand(field=FIELD, x=LON, y=LAT, crs=4326):
    """Each county's mean, from its intersection with every cell."""
    xs, ys = (np.r_[1.5 * c[0] - c[1] / 2, (c[1:] + c[:-1]) / 2, 1.5 * c[-1] - c[-2] / 2] for c in (x, y))
    cells = shapely.box(xs[None, :-1], ys[:-1, None], xs[None, 1:], ys[1:, None])
    shrink = np.cos(np.radians((ys[1:] + ys[:-1]) / 2))[:, None] if crs == 4326 else 1
    inside = [shapely.area(shapely.intersection(cells, shape)) for shape in COUNTIES.to_crs(crs)]
    return np.array([np.average(field, weights=areas * shrink) for areas in inside])


def climate(dates=None, *, x=LON, y=LAT, **time):
    """FIELD plus the number of the step. `dates` are dates, or numbers in the units that `time` gives."""
    axes = {"lat": ("lat", y, {"units": "degrees_north"}), "lon": ("lon", x, {"units": "degrees_east"})}
    if dates is None:
        return xr.Dataset({"t": (("lat", "lon"), FIELD.copy())}, axes)
    if not time:
        dates = (pd.DatetimeIndex(dates) - pd.Timestamp("1900")) / pd.Timedelta(days=1)
        time = {"units": "days since 1900-01-01 00:00:00", "calendar": "gregorian"}
    values = FIELD + np.arange(len(dates))[:, None, None]
    return xr.Dataset({"t": (("time", "lat", "lon"), values)}, axes | {"time": ("time", dates, time)})


def months(start, n):
    return pd.date_range(start, periods=n, freq="MS")


@pytest.fixture
def read(tmp_path, caplog):
    caplog.set_level(logging.INFO, "countycarbon")

    def read(dataset, file="x.nc", engine="h5netcdf", encoding=None, **options):
        records = ["time"] if "t" in dataset and dataset.t.dims[0] == "time" else None
        dataset.to_netcdf(tmp_path / file, engine=engine, encoding=encoding, unlimited_dims=records)
        return zonal_means(tmp_path / file, **{"name": "x", "states": "RI", **options})

    return read


def assert_years(means, added, expected=None, tolerance=1e-4):
    expected = by_hand() if expected is None else expected
    assert sorted(set(means.year)) == sorted(added)
    for year, more in added.items():
        assert means.iloc[:, -1][means.year == year].to_numpy() == pytest.approx(
            expected + more, abs=tolerance
        )


def warnings_in(caplog):
    return " ".join(record.getMessage() for record in caplog.records if record.levelno > logging.INFO)


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
@pytest.mark.parametrize(
    "layout",
    [
        lambda data: data,
        lambda data: data.sortby("lat").sortby("lon", ascending=False),
        lambda data: data.transpose("lon", "time", "lat"),
        lambda data: data.isel(time=np.random.default_rng(0).permutation(24)),
        lambda data: data.assign_coords(lon=LON + 360, lat=LAT.astype("float32")),
        lambda data: data.rename(lon="i", lat="j", time="valid_time").expand_dims(height=[2.0]),
        lambda data: data.rename_dims(lon="i", lat="j", time="k").reset_index(["lon", "lat", "time"]),
        lambda data: data.assign_coords(time=months("2015", 24).strftime("%Y%m%d").astype("int32")),
    ],
    ids=["plain", "reversed", "transposed", "shuffled", "0 to 360", "other names", "apart", "digits"],
)
def test_months_become_years_in_any_layout(read, caplog, engine, layout):
    assert_years(read(layout(climate(months("2015", 24))), engine=engine), {2015: 5.5, 2016: 17.5})
    assert "mean of 12 monthly steps" in caplog.text
    assert not warnings_in(caplog)


def test_a_world_that_begins_at_another_longitude(read):
    x, y = np.arange(0, 360, 2.5), np.arange(90, -91, -2.5)
    world = xr.Dataset({"t": (("lat", "lon"), np.tile(x, (len(y), 1)))}, {"lat": y, "lon": x})
    expected = by_hand(world.t.to_numpy(), x - 360, y)
    assert read(world).x.to_numpy() == pytest.approx(expected)
    assert read(world.roll(lon=50, roll_coords=True)).x.to_numpy() == pytest.approx(expected)


def test_unevenly_spaced_rows(read):
    y = LAT + np.random.default_rng(0).uniform(-0.04, 0.04, 9)
    means = read(climate(y=y), years=2015)
    assert_years(means, {2015: 0}, by_hand(y=y), tolerance=2e-3)
    assert means.attrs["partial"] == {}


@pytest.mark.parametrize(("unit", "metres"), [("m", 1), ("km", 1000)])
def test_a_projection_in_metres_or_kilometres(read, unit, metres):
    crs = pyproj.CRS("+proj=lcc +lat_1=25 +lat_2=60 +lat_0=42.5 +lon_0=-100 +ellps=WGS84")
    west, south, east, north = COUNTIES.to_crs(crs).total_bounds
    x, y = np.linspace(west, east, 13), np.linspace(north, south, 9)
    data = climate(months("2015", 12)).rename(lon="x", lat="y")
    data = data.assign_coords(x=("x", x / metres, {"units": unit}), y=("y", y / metres, {"units": unit}))
    with pytest.raises(InputError, match="does not say where on Earth"):
        read(data)
    data = data.assign(lambert=((), 0, LAMBERT), lat=data.t[0].drop_vars("time"))
    data.t.attrs["grid_mapping"] = "lambert"
    assert_years(read(data), {2015: 5.5}, by_hand(x=x, y=y, crs=crs))


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_packed_unsigned_days_with_gaps(read, caplog, engine):
    data = climate(pd.date_range("2015", periods=365))
    stored = (data.t * 100).round().astype("uint16")
    stored[:100, :, 6:], stored[100:120, :, 6:] = 65535, 60000
    packing = {"scale_factor": 0.01, "add_offset": 200.0, "_Unsigned": "true", "missing_value": np.int16(-1)}
    packing["valid_range"] = np.array([0, 50000], "uint16").view("int16")
    data["t"] = stored.dims, stored.to_numpy().view("int16"), packing
    means = read(data, engine=engine)
    steps = np.where(np.arange(13) < 6, 365, 245) * np.ones((9, 1))
    expected = by_hand((FIELD + np.where(steps == 365, 182, 242)) * steps) / by_hand(steps)
    assert_years(means, {2015: 200}, expected)
    assert means.attrs["partial"]["44005"] == pytest.approx(245 / 365)


@pytest.mark.parametrize(
    ("numbers", "time", "added"),
    [
        (np.arange(730), {"units": "days since 2015-01-01", "calendar": "noleap"}, [182, 547]),
        (np.arange(24) * 30 + 15, {"units": "days since 2015-1-1", "calendar": "360_day"}, [5.5, 17.5]),
        (np.arange(24) + 660.5, {"units": "months since 1960-01-01", "calendar": "360"}, [5.5, 17.5]),
        (np.arange(24), {"units": "months since 2015-01-15"}, [5.5, 17.5]),
        (np.arange(731 * 2) * 12, {"units": "hours since 2015-01-01 00:00:0.0"}, [364.5, 1095.5]),
        ([15, 16], {"units": "years since 2000"}, [0, 1]),
        ([2015, 2016], {"units": "year"}, [0, 1]),
    ],
)
def test_calendars_and_units(read, caplog, numbers, time, added):
    assert_years(read(climate(numbers, **time)), dict(zip((2015, 2016), added, strict=True)))
    assert not warnings_in(caplog)


def test_a_month_stamped_at_its_end_belongs_to_its_own_year(read, caplog):
    data, starts = climate(months("2015-02", 12)), climate(months("2015-01", 12)).time.to_numpy()
    data["bounds"] = ("time", "nv"), np.column_stack([starts, data.time])
    data.time.attrs["bounds"] = "bounds"
    assert_years(read(data), {2015: 5.5})
    assert not warnings_in(caplog)


@pytest.mark.parametrize(
    ("dates", "file", "note"),
    [
        (months("2015", 15), "x.nc", "2016 (3 of 12 months: 2016-01-01 to 2016-03-01)"),
        (pd.date_range("2016", periods=365), "x.nc", "2016 (365 of 366 days"),
        (months("2015-06", 2).append(months("2016-06", 2)), "x.nc", "2015 (2 of 12 months"),
        (["2015-11-01"], "x.nc", "One date stands for its year: 2015-11-01"),
        (["2015-01-01"], "x_201501.nc", "2015 (1 of 12 months"),
    ],
)
def test_incomplete_years_are_named(read, caplog, dates, file, note):
    read(climate(dates), file)
    assert note in warnings_in(caplog)


def test_steps_that_are_empty_do_not_count(read, caplog):
    data = climate(months("2015", 36))
    data.t[21:] = np.nan
    means = read(data)
    assert_years(means[means.year < 2017], {2015: 5.5, 2016: 16})
    assert means.x[means.year == 2017].isna().all()
    assert "2016 (9 of 12 months" in warnings_in(caplog)


def test_undeclared_codes_are_left_out_before_steps_are_averaged(read, caplog):
    data = climate(months("2015", 12)).astype("float32")
    data.t[0] = -99.9
    assert_years(read(data), {2015: 6})
    assert "left out cells of -99.9." in caplog.text


def test_a_year_in_many_files_and_zips(tmp_path, caplog):
    data = climate(pd.date_range("2015", periods=365))
    for month in range(1, 13):
        days = data.isel(time=pd.date_range("2015", periods=365).month == month)
        days.to_netcdf(tmp_path / f"ncdd-2015{month:02}.nc", engine="h5netcdf")
    with zipfile.ZipFile(tmp_path / "may.zip", "w") as archive:
        archive.write(tmp_path / "ncdd-201505.nc", "ncdd-201505.nc")
    with pytest.raises(InputError, match="both for 2015"):
        zonal_means(tmp_path, name="x", states="RI")
    (tmp_path / "ncdd-201505.nc").unlink()
    means = zonal_means(tmp_path, name="x", states="RI")
    assert_years(means, {2015: 182})
    assert (means.attrs["partial"], warnings_in(caplog)) == ({}, "")
    climate(months("2016", 12)).rename(t="rain").to_netcdf(tmp_path / "other.nc", engine="scipy")
    with pytest.raises(InputError, match="files of one variable"):
        zonal_means(tmp_path, name="x", states="RI")


def test_years_are_chosen_from_the_axis(read):
    data = climate(months("1899", 36))
    assert_years(read(data), {1900: 17.5, 1901: 29.5})
    assert_years(read(data, years=1901), {1901: 29.5})
    assert_years(read(data, band=14), {1900: 13})
    with pytest.raises(InputError, match="no step in 1902: it covers 1899–1901"):
        read(data, years=[1901, 1902])


def test_the_advice_on_variables_works(tmp_path, run, read):
    data = climate(["2015-07-01"])
    data["rain"] = data.t + 100
    assert_years(read(data, name="Rain"), {2015: 100})
    with pytest.raises(InputError, match=r"no variable 'snow'. Choose with --variable: t, rain\."):
        read(data, variable="snow")
    with pytest.raises(InputError, match=r"--variable: t, rain\.") as refusal:
        read(data)
    last = re.findall(r"\w+", str(refusal.value))[-1]
    options = ["--name", "t", "--states", "RI", "--out", tmp_path / "out.csv"]
    assert run("zonal", tmp_path / "x.nc", "--variable", last, *options)[0] == 0
    assert_years(pd.read_csv(tmp_path / "out.csv"), {2015: 100})


def test_the_advice_on_levels_normals_and_dates_works(read):
    monthly = climate(months("2015", 12))
    levels = xr.concat([monthly, monthly + 100], pd.Index([1000, 850], name="level"))
    with pytest.raises(InputError, match=r"2 \(level 850\). Choose one with --band"):
        read(levels)
    assert_years(read(levels, band=2), {2015: 105.5})

    normals = climate(np.arange(12) * 30.5, units="days since 0001-01-01")
    with pytest.raises(InputError, match="--year none"):
        read(normals)
    assert read(normals, years=[]).x.to_numpy() == pytest.approx(by_hand() + 5.5)
    assert read(climate(months("2015", 24)), years=[]).x.to_numpy() == pytest.approx(by_hand() + 11.5)

    with pytest.raises(InputError, match=r"dated 1970-01-01, but its name says 2015.*--year"):
        read(climate(["1970-01-01"]), "x_2015.nc")
    assert_years(read(climate(["1970-01-01"]), "x_2015.nc", years=2015), {2015: 0})

    with pytest.raises(InputError, match=r"has 2 bands.*--year"):
        read(climate([1, 2], units="unknown"))
    assert_years(read(climate([1, 2], units="unknown"), years=[2015, 2016]), {2015: 0, 2016: 1})


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (climate().rename(lat="a", lon="b").drop_vars(["a", "b"]), "no variable along axes"),
        (climate().isel(lat=[0]), "one cell wide along lat"),
        (climate().isel(lon=[0, 1, 2, 3, 12]), "lon has gaps"),
        (climate(["2015-01-01"] * 2), "holds a date twice"),
    ],
)
def test_what_is_unclear_is_refused(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_a_file_that_is_cut_off(tmp_path, engine):
    path = tmp_path / "x.nc"
    climate(months("2015", 24)).to_netcdf(path, engine=engine)
    path.write_bytes(path.read_bytes()[:-5000])
    with pytest.raises(InputError, match="cut off"):
        zonal_means(path, name="x", states="RI")


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_small_blocks_and_worker_processes_change_nothing(read, monkeypatch, engine):
    data = climate(months("2015", 12))
    encoding = {"t": {"chunksizes": (5, 2, 4), "zlib": True}} if engine == "h5netcdf" else None
    monkeypatch.setattr(netcdf, "_NUMBERS_IN_MEMORY", 60)
    assert_years(read(data, engine=engine, encoding=encoding), {2015: 5.5})
    monkeypatch.setattr(extraction, "_CELLS_KEPT", 8)
    assert_years(read(data, engine=engine, encoding=encoding), {2015: 5.5})
    monkeypatch.setattr(extraction, "_CELLS_WORTH_A_PROCESS", 0)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "2")
    assert_years(read(data, engine=engine, encoding=encoding), {2015: 5.5})


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_the_file_is_not_left_open(read, tmp_path, engine):
    read(climate(months("2015", 12)), engine=engine)
    assert not [file for file in psutil.Process().open_files() if file.path.startswith(str(tmp_path))]


def test_a_year_of_days_is_never_held_whole(tmp_path, monkeypatch):
    x, y = np.linspace(-71.9, -71.1, 120), np.linspace(42.05, 41.1, 120)
    time = climate(pd.date_range("2015", periods=365)).time
    data = xr.Dataset(
        {"t": (("time", "lat", "lon"), np.ones((365, 120, 120)))}, {"lat": y, "lon": x, "time": time}
    )
    data.to_netcdf(tmp_path / "x.nc", engine="h5netcdf")
    monkeypatch.setattr(netcdf, "_NUMBERS_IN_MEMORY", 100_000)
    zonal_means(tmp_path / "x.nc", name="x", states="RI", band=1)
    tracemalloc.start()
    means = zonal_means(tmp_path / "x.nc", name="x", states="RI")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert means.x.to_numpy() == pytest.approx(1)
    assert peak < data.t.nbytes / 4
