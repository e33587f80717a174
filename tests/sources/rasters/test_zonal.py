"""Zonal means against means worked out cell by cell with Shapely."""

import re
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from affine import Affine
from pandas.testing import assert_frame_equal

from countycarbon import InputError, load_study, zonal_means
from countycarbon.files import archives
from countycarbon.geography.bundled import county_shapes
from countycarbon.sources.rasters import dates, extraction

RHODE_ISLAND = ["44001", "44003", "44005", "44007", "44009"]
COUNTIES = gpd.GeoSeries(county_shapes(RHODE_ISLAND), index=RHODE_ISLAND, crs=4326)
CELLS = np.random.default_rng(0).integers(0, 101, (24, 20)).astype("uint8")


def grid(crs=5070, shape=CELLS.shape):
    """A grid that reaches a little beyond Rhode Island."""
    west, south, east, north = COUNTIES.to_crs(crs).total_bounds
    width, height = east - west, north - south
    size = (1.2 * width / shape[1], -1.2 * height / shape[0])
    return Affine.translation(west - 0.1 * width, north + 0.1 * height) @ Affine.scale(*size)


def write(path, cells=CELLS, crs=5070, transform=None, driver="GTiff", **options):
    bands = cells.reshape(-1, *cells.shape[-2:])
    count, height, width = bands.shape
    crs = crs and rasterio.CRS.from_user_input(crs)
    transform = transform or grid(crs or 5070, (height, width))
    with rasterio.open(
        path, "w", driver, width, height, count, crs, transform, cells.dtype, **options
    ) as file:
        file.write(bands)
    return path


def by_hand(cells=CELLS, crs=5070, transform=None, valid=None, shapes=COUNTIES):
    """Each shape's mean and covered share, from its intersection with every cell."""
    transform = transform or grid(crs, cells.shape)
    corners = [(0, 0), (1, 0), (1, 1), (0, 1)]
    rows, columns = np.nonzero(np.ones(cells.shape) if valid is None else valid)
    squares = shapely.polygons(
        [[transform @ (x + dx, y + dy) for dx, dy in corners] for y, x in zip(rows, columns, strict=True)]
    )
    results = {}
    for key, shape in shapes.to_crs(crs).items():
        weights = inside = shapely.area(shapely.intersection(squares, shape))
        if crs == 4326:
            _, south, _, north = np.radians(shapely.bounds(squares)).T
            weights = inside * (np.sin(north) - np.sin(south))
        mean = np.average(cells[rows, columns], weights=weights) if inside.any() else np.nan
        results[key] = mean, inside.sum() / shape.area
    return pd.DataFrame(results, index=["mean", "cover"]).T


def assert_means(values, expected):
    assert values.to_numpy() == pytest.approx(expected["mean"].to_numpy(), rel=1e-6, nan_ok=True)


@pytest.mark.parametrize("crs", [5070, 4326, 3857, 32619, 3438])
def test_means_in_any_crs(tmp_path, crs, caplog):
    means = zonal_means(write(tmp_path / "tcc_2014.tif", crs=crs), name="tcc", states="RI")
    assert list(means) == ["fips", "year", "tcc"]
    assert (list(means.fips), set(means.year)) == (RHODE_ISLAND, {2014})
    assert_means(means.tcc, by_hand(crs=crs))
    assert not caplog.text


@pytest.mark.parametrize(
    "turn",
    [Affine.translation(0, 24) @ Affine.scale(1, -1), Affine.rotation(5, (10, 12))],
    ids=["south up", "rotated"],
)
def test_grids_that_are_not_north_up(tmp_path, turn):
    means = zonal_means(write(tmp_path / "x.tif", transform=grid() @ turn), name="x", states="RI")
    assert_means(means.x, by_hand(transform=grid() @ turn))


def test_longitudes_from_0_to_360(tmp_path):
    path = write(tmp_path / "x.tif", crs=4326, transform=Affine.translation(360, 0) @ grid(4326))
    means = zonal_means(path, name="x", states="RI")
    assert_means(means.x, by_hand(crs=4326))
    assert means.attrs["partial"] == {}


def test_254_and_255_are_left_out_whatever_the_name(tmp_path):
    cells = np.where(CELLS < 15, 254, np.where(CELLS > 90, 255, CELLS)).astype("uint8")
    plain, product = write(tmp_path / "x.tif", cells), write(tmp_path / "nlcd_tcc_2014.tif", cells)
    without = by_hand(cells, valid=cells < 254)
    assert_means(zonal_means(plain, name="tcc", states="RI").tcc, without)
    assert_means(zonal_means(product, name="x", states="RI").x, without)
    assert_means(zonal_means(plain, name="x", states="RI", nodata=[254, 255]).x, without)
    assert_means(zonal_means(plain, name="x", states="RI").x, without)


@pytest.mark.parametrize(("kind", "value", "is_data"), [("float32", -1234.567, False), ("uint8", 255, True)])
def test_the_advice_on_codes_works(tmp_path, run, caplog, kind, value, is_data):
    cells = np.where(CELLS < 20, value, CELLS).astype(kind)
    zonal_means(write(tmp_path / "x.tif", cells), name="x", states="RI")
    advice = re.search(r"(--nodata) (\S+)\.\n", caplog.text).groups()
    options = ["--name", "x", "--states", "RI", "--out", tmp_path / "x.csv"]
    assert run("zonal", tmp_path / "x.tif", *options, *advice)[0] == 0
    assert_means(pd.read_csv(tmp_path / "x.csv").x, by_hand(cells, valid=is_data | (CELLS >= 20)))


@pytest.mark.parametrize(
    ("kind", "hole", "declared"),
    [
        ("int16", -9999, -9999),
        ("float32", np.nan, None),
        ("float32", -3.4e38, -3.4e38),
        ("float64", np.inf, 1e9),
    ],
)
def test_no_data_is_left_out(tmp_path, kind, hole, declared):
    cells = np.where(CELLS < 20, hole, CELLS.astype(float)).astype(kind)
    means = zonal_means(write(tmp_path / "x.tif", cells, nodata=declared), name="x", states="RI")
    assert_means(means.x, by_hand(valid=CELLS >= 20))


def test_scale_and_offset_are_applied(tmp_path):
    with rasterio.open(write(tmp_path / "x.tif"), "r+") as file:
        file.scales, file.offsets = [0.1], [-5]
    assert_means(zonal_means(tmp_path / "x.tif", name="x", states="RI").x, by_hand(CELLS * 0.1 - 5))


@pytest.mark.parametrize(
    ("name", "value", "declared", "warning"),
    [
        ("tcc", 200, None, "outside 0 to 100"),
        ("x", -9999, None, "stand for no data"),
        ("tcc", 0, 0, "run high"),
    ],
)
def test_suspect_values_are_pointed_out(tmp_path, caplog, name, value, declared, warning):
    cells = np.where(CELLS < 20, value, CELLS.astype("int16"))
    zonal_means(write(tmp_path / "a.tif", cells, nodata=declared), name=name, states="RI")
    assert warning in caplog.text


def test_partial_cover_is_reported(tmp_path, caplog):
    north = CELLS[:10]
    means = zonal_means(write(tmp_path / "x.tif", north, transform=grid()), name="x", states="RI")
    expected = by_hand(north, transform=grid())
    assert_means(means.x, expected)
    assert means.attrs["partial"] == pytest.approx(expected.cover[expected.cover < 0.999].to_dict(), abs=1e-6)
    assert f"44003 (Kent, RI) {expected.cover['44003']:.1%}" in caplog.text
    assert "in 1 of 5 counties: 44009 (Washington, RI)." in caplog.text


def test_by_default_the_counties_are_those_the_raster_reaches(tmp_path):
    means = zonal_means(write(tmp_path / "x.tif"), name="x")
    assert list(means) == ["fips", "x"]
    assert set(means.fips.str[:2]) <= {"09", "25", "36", "44"}
    assert set(means.attrs["partial"]) == set(means.fips) - set(RHODE_ISLAND)
    assert_means(means.x[means.fips.isin(RHODE_ISLAND)], by_hand())


def test_own_areas_with_holes_and_their_own_crs(tmp_path):
    middle = shapely.Point(grid() @ (10, 12))
    shapes = gpd.GeoSeries(
        {"a ring": middle.buffer(20_000) - middle.buffer(9_000), "b speck": middle.buffer(50)}, crs=5070
    )
    shapes["c square"] = shapely.box(middle.x - 9_000, middle.y + 21_000, middle.x + 9_000, middle.y + 30_000)
    shapes = gpd.GeoSeries(shapes).set_crs(5070)  # pandas 2 drops it when a row is added.
    gpd.GeoDataFrame({"code": shapes.index}, geometry=shapes.array).to_file(tmp_path / "areas.gpkg")
    means = zonal_means(write(tmp_path / "x.tif"), name="x", areas=tmp_path / "areas.gpkg", id_column="code")
    assert list(means.fips) == list(shapes.index)
    assert_means(means.x, by_hand(shapes=shapes))


def test_zips_folders_and_tiles_give_the_same(tmp_path):
    (tmp_path / "tiles").mkdir()
    write(tmp_path / "tiles" / "tcc_2014-0000000000-0000000000.tif", CELLS[:10], transform=grid())
    south = grid() @ Affine.translation(0, 10)
    write(tmp_path / "tiles" / "tcc_2014-0000000010-0000000000.tif", CELLS[10:], transform=south)
    write(tmp_path / "cover.bil", driver="EHdr")
    with zipfile.ZipFile(tmp_path / "nlcd_tcc_CONUS_2014_v2021-4.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for file in tmp_path.glob("cover.*"):
            archive.write(file, f"data/{file.name}")
    for source in (tmp_path / "tiles", archive.filename):
        means = zonal_means(source, name="tcc", states="RI")
        assert (set(means.year), means.attrs["partial"]) == ({2014}, {})
        assert_means(means.tcc, by_hand())


def test_small_windows_and_worker_processes_change_nothing(tmp_path, monkeypatch):
    path = write(tmp_path / "x.tif", crs=4326)
    expected = zonal_means(path, name="x", states="RI")
    monkeypatch.setattr(extraction, "_CELLS_IN_MEMORY", 20)
    assert_frame_equal(zonal_means(path, name="x", states="RI"), expected, rtol=1e-6)
    monkeypatch.setattr(extraction, "_CELLS_PER_TASK", 100)
    monkeypatch.setattr(extraction, "_CELLS_WORTH_A_PROCESS", 0)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "2")
    assert_frame_equal(zonal_means(path, name="x", states="RI"), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "years"),
    [
        ("nlcd_tcc_conus_2008_v2021-4.tif", {2008}),
        ("nlcd_tcc_conus_wgs84_v2023-5_20100101_20101231.tif", {2010}),
        ("science_tcc_v2021_2009.tif", {2009}),
        ("tcc2014.tif", {2014}),
        ("elev2014.tif", {2014}),
        ("rain_1991-2020.tif", {1991, 2020}),
        ("tcc_20014.tif", set()),
        ("dem_30m_5070.tif", set()),
        ("MOD44B.061_Percent_Tree_Cover_doy2015065_aid0001.tif", {2015}),
        ("MOD44B.A2015065.h08v05.061.2021123456789.tif", {2015}),
        ("tcc_v2025-6_20250101_20251231_5bf23954-a327-2011-8b94-34e1277c6240.tiff", {2025}),
    ],
)
def test_years_in_names(name, years):
    assert dates.years_in(name) == years


@pytest.mark.parametrize(
    ("name", "note"),
    [
        *[(f"t_{date}", "1 of 12 months: 2015-11") for date in ("201511", "2015-11", "2015M11", "Nov2015")],
        *[(f"t_{date}", "its year: 2015-03-06") for date in ("20150306", "2015_03_06", "doy2015065")],
        ("t_20150601_20150831", "92 of 365 days"),
        *[(name, "") for name in ("t_20150101_20151231", "t_2015_10m", "t_2015_v2021-4", "t_2015_30")],
    ],
)
def test_part_of_a_year_in_a_name_is_pointed_out(tmp_path, caplog, name, note):
    means = zonal_means(write(tmp_path / f"{name}.tif"), name="x", states="RI")
    assert set(means.year) == {2015}
    assert note in caplog.text if note else not caplog.text


def test_months_in_files_or_bands_become_a_year(tmp_path, caplog):
    (tmp_path / "months").mkdir()
    for month in range(1, 13):
        write(tmp_path / "months" / f"t_2015{month:02}.tif", CELLS + month)
    with rasterio.open(write(tmp_path / "t.tif", np.stack([CELLS + n for n in range(1, 13)])), "r+") as file:
        file.descriptions = [f"2015{month:02}_t" for month in range(1, 13)]
    for source in ("months", "t.tif"):
        assert_means(zonal_means(tmp_path / source, name="x", states="RI").x, by_hand(CELLS + 6.5))
    assert not caplog.text
    write(tmp_path / "months" / "t_2015.tif")
    with pytest.raises(InputError, match="both for 2015"):
        zonal_means(tmp_path / "months", name="x", states="RI")


def test_numbered_tiles_are_not_months(tmp_path, caplog):
    write(tmp_path / "x_2014_01.tif", CELLS[:10], transform=grid())
    write(tmp_path / "x_2014_02.tif", CELLS[10:], transform=grid() @ Affine.translation(0, 10))
    assert_means(zonal_means(tmp_path, name="x", states="RI").x, by_hand())
    assert not caplog.text


def test_folders_within_folders(tmp_path):
    for year, folder in ((2015, "a!b/tcc_2015"), (2016, "2016")):
        (tmp_path / folder).mkdir(parents=True)
        write(tmp_path / folder / "x.tif", CELLS // (year - 2014))
    means = zonal_means(tmp_path, name="x", states="RI")
    assert_means(means.x[means.year == 2016], by_hand(CELLS // 2))
    assert set(means.year) == {2015, 2016}
    write(tmp_path / "x_2014.tif")
    assert set(zonal_means(tmp_path, name="x", states="RI").year) == {2014}


def test_a_raster_stored_in_its_zip_is_read_in_place(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "x!.zip", "w") as archive:
        archive.write(write(tmp_path / "x.tif"), "data/x.tif")
        archive.writestr("data/x.tif.xml", "<metadata/>", zipfile.ZIP_DEFLATED)
    monkeypatch.delattr(archives, "unzipped")
    assert_means(zonal_means(archive.filename, name="x", states="RI").x, by_hand())


def test_bands_are_chosen_or_taken_as_years(tmp_path):
    path = write(tmp_path / "stack.tif", np.stack([CELLS, CELLS // 2]))
    with pytest.raises(InputError, match=r"has 2 bands.*--band"):
        zonal_means(path, name="x", states="RI")
    assert_means(zonal_means(path, name="x", states="RI", band=2).x, by_hand(CELLS // 2))
    given = zonal_means(path, name="x", states="RI", years=[2009, 2008])
    assert_means(given.x[given.year == 2009], by_hand())
    with rasterio.open(path, "r+") as file:
        file.descriptions = ("y2009", "y2008")
    assert_frame_equal(zonal_means(path, name="x", states="RI"), given)


@pytest.mark.parametrize(
    ("names", "options", "message"),
    [
        (["a_2014.tif", "b_2014.tif"], {}, "both for 2014"),
        (["a.tif", "b.tif"], {}, "have no year"),
        (["a_2014.tif", "b.tif"], {}, "b.tif has no year in its name"),
        (["a_1991-2020.tif"], {}, "1991 and 2020"),
        (["a.tif"], {"years": [2008, 2009]}, "2 years were given for 1"),
        (["a.tif"], {"years": 20014}, "20014 is not a year"),
        (["a.tif"], {"band": 2}, "no band 2"),
        (["a.tif"], {"states": "OR"}, "no data in any of the 36 areas"),
        (["a.tif"], {"name": "year"}, "cannot be named"),
        (["a.tif"], {"id_column": "id"}, "Give --areas"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, names, options, message):
    with pytest.raises(InputError, match=message):
        zonal_means([write(tmp_path / name) for name in names], **{"name": "x", "states": "RI", **options})


def test_unusable_files_are_named(tmp_path):
    (tmp_path / "page.tif").write_text("<html>")
    write(tmp_path / "nowhere.tif", crs=None)
    write(tmp_path / "local.tif", crs='LOCAL_CS["site",UNIT["metre",1]]', transform=grid())
    cut = write(tmp_path / "cut.tif", np.tile(CELLS, (10, 10)))
    cut.write_bytes(cut.read_bytes()[:20_000])
    messages = {
        "absent.tif": "does not exist",
        "page.tif": "is not a raster",
        "nowhere.tif": "does not say where",
        "local.tif": "is not tied to the Earth",
        "cut.tif": "is damaged or cut off",
    }
    for name, message in messages.items():
        with pytest.raises(InputError, match=f"{name} {message}"):
            zonal_means(tmp_path / name, name="x", states="RI")


def test_the_command_makes_a_table_that_loads_with_fia_plots(tmp_path, tables, run):
    files = [write(tmp_path / "b.tif", CELLS // 2), write(tmp_path / "a.tif")]
    common = ["--states", "RI", "--name", "tcc", "--out", tmp_path / "tcc.csv"]
    assert run("zonal", *files, "--year", "20014", *common)[0] == 2
    assert run("zonal", *files, "--year", "2008-2009", *common)[0] == 0
    assert run("import-fia", tables.save(tmp_path / "fia"), "--out", tmp_path / "plots.csv")[0] == 0
    covariates = load_study(tmp_path / "plots.csv", tmp_path / "tcc.csv", fill="linear").covariates
    assert_means(covariates.tcc[covariates.year == 2008], by_hand(CELLS // 2))
    assert run("zonal", write(tmp_path / "c_1991-2020.tif"), "--year", "none", *common)[0] == 0
    assert list(pd.read_csv(tmp_path / "tcc.csv")) == ["fips", "tcc"]


@pytest.mark.parametrize(
    ("names", "faulty", "advice", "mended"),
    [
        (["a_2014.tif", "b.tif"], {}, "in order, with --year", {"years": [2014, 2015]}),
        (["a.tif", "b.tif"], {}, "their years with --year", {"years": [2014, 2015]}),
        (["a_1991-2020.tif"], {}, "Say which it shows with --year", {"years": 2020}),
        (["a.tif"], {"variable": "rain"}, "Leave out --variable", {}),
        (["a.tif"], {"states": "OR"}, "Check --states", {}),
        (["a.tif"], {"name": "year"}, "--name one such as tcc", {}),
        (
            ["a.tif"],
            {"id_column": "index"},
            "Give --areas too",
            {"id_column": "index", "states": None, "areas": COUNTIES.to_frame("geometry").reset_index()},
        ),
    ],
)
def test_advice_works(tmp_path, names, faulty, advice, mended):
    files, usual = [write(tmp_path / name) for name in names], {"name": "tcc", "states": "RI"}
    with pytest.raises(InputError, match=advice):
        zonal_means(files, **usual | faulty)
    assert zonal_means(files, **usual | mended)["tcc"].notna().sum() == 5 * len(files)
