import csv
import json
from dataclasses import replace

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely

from countycarbon import InputError
from countycarbon.results import table_files

READERS = {
    ".csv": lambda path: pd.read_csv(path, dtype={"fips": str}),
    ".parquet": pd.read_parquet,
    ".xlsx": lambda path: pd.read_excel(path, engine="openpyxl", dtype={"fips": str}),
    ".gpkg": gpd.read_file,
    ".geojson": gpd.read_file,
}
FORMULAS = ["+SUM(A1)", "-2+3", "=1+1", "@cmd", "{=1+1}"]


@pytest.mark.parametrize("suffix", READERS)
@pytest.mark.parametrize("table", ["estimates", "trends", "parameters", "regions", "region-trends"])
def test_every_table_in_every_format_holds_the_same_values_and_its_labels(fit, tmp_path, table, suffix):
    path = tmp_path / f"out{suffix}"
    fit.export(table, path)
    expected, written = getattr(fit, table.replace("-", "_"))(), pd.DataFrame(READERS[suffix](path))
    written = written.drop(columns="geometry", errors="ignore")
    if "uneven_years" in written:  # Empty cells are read as missing, and in GeoJSON have no type.
        written = written.astype(dict.fromkeys(["revisit_mean", "revisit_lower", "revisit_upper"], float))
        written["uneven_years"] = written["uneven_years"].astype(object).fillna("")
    pd.testing.assert_frame_equal(written.iloc[:, : expected.shape[1]], expected, check_dtype=False)
    unit = "Mg/ha/year" if "trends" in table else "Mg/ha"
    labels = {"model": "paper", "unit": unit, "simulated": True, "converged": True}
    assert written.iloc[:, -4:].drop_duplicates().to_dict("records") == [labels]
    assert list(tmp_path.iterdir()) == [path]


def test_options_reach_the_table_and_are_recorded_in_it(make_fit, tmp_path):
    fit = make_fit(model="calibrated", converged=False)
    options = {"regions": {"shore": ["09001", "RI"]}, "years": (2011, 2013), "units": "tons/acre"}
    fit.export("region-trends", tmp_path / "out.CSV", **options)
    (row,) = pd.read_csv(tmp_path / "out.CSV").itertuples(index=False)
    assert row.mean == pytest.approx(fit.region_trends(**options)["mean"].item())
    assert row[-6:] == (2011, 2013, "calibrated", "tons/acre/year", True, False)


def test_regions_state_their_area_and_carry_their_merged_outline(fit, make_fit, tmp_path):
    fit.export("regions", tmp_path / "counties.csv")
    assert set(pd.read_csv(tmp_path / "counties.csv")["area_basis"]) == {"land area, forested or not"}
    make_fit(names=list("abcde")).export("regions", tmp_path / "own.gpkg", regions={"pair": ["b", "c"]})
    layer = gpd.read_file(tmp_path / "own.gpkg")
    assert layer.crs == "EPSG:4326"
    assert layer.total_bounds.tolist() == [1, 50, 3, 51]
    assert "outlines" in layer["area_basis"][0]


def test_totals_from_plots_without_zeros_come_with_a_warning(fit, tmp_path, caplog):
    fit.export("regions", tmp_path / "out.csv")
    assert not caplog.text
    forest = replace(fit.study, plots=fit.study.plots.query("carbon > 0"))
    replace(fit, study=forest).export("regions", tmp_path / "out.csv")
    assert "totals are too high" in caplog.text
    assert "--response forest-carbon" in pd.read_csv(tmp_path / "out.csv")["caveats"][0]


def test_each_row_has_its_own_county_outline(make_fit, tmp_path):
    make_fit(names=list("abcde")).export("estimates", tmp_path / "out.geojson")
    assert gpd.read_file(tmp_path / "out.geojson").bounds["minx"].tolist() == np.repeat(range(5), 5).tolist()
    first = json.loads((tmp_path / "out.geojson").read_text())["features"][0]
    assert first["properties"]["direct_mean"] is None
    assert shapely.LinearRing(first["geometry"]["coordinates"][0]).is_ccw


def test_excel_keeps_text_as_text_and_numbers_as_numbers(make_fit, tmp_path):
    fit = make_fit(names=FORMULAS, covariates=("=A1",), varying=())
    fit.export("estimates", tmp_path / "estimates.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "estimates.xlsx")["estimates"]
    assert {cell.data_type for row in sheet for cell in row} == {"s", "n", "b"}
    assert {cell.value for cell in sheet["B"][1:]} == set(FORMULAS)
    assert (sheet["L1"].value, sheet["J2"].value) == ("=A1", None)


def test_csv_defuses_formulas_but_not_negative_numbers(tmp_path):
    names = ["=1+1", " =1+1", "+A1", "-2+3", "@cmd", "\t=1", "-5", "a-b", "x;=1", "x\r=1", "06109", None]
    table_files.write_table(pd.DataFrame({"=name": names, "mean": -1.5}), tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert header == ["'=name", "mean"]
    assert [row[0] for row in rows] == [f"'{name}" for name in names[:6]] + names[6:-1] + [""]
    assert {row[1] for row in rows} == {"-1.5"}
    assert '"x;=1",-1.5' in (tmp_path / "out.csv").read_text()


def test_a_table_too_long_for_excel_is_refused_rather_than_cut(tmp_path):
    with pytest.raises(InputError, match="1,048,576 rows"):
        table_files.write_table(pd.DataFrame({"n": np.zeros(2**20)}), tmp_path / "out.xlsx")


@pytest.mark.parametrize(
    ("table", "name", "options", "message"),
    [
        ("estimates", "out.shp", {}, r"End it in \.csv"),
        ("draws", "out.csv", {}, "no table 'draws'"),
        ("estimates", "out.csv", {"years": (2010, 2012)}, "not to estimates"),
        ("trends", "out.csv", {"regions": {"a": ["RI"]}}, "not to trends"),
        ("parameters", "out.csv", {"units": "tons/acre"}, "own scale"),
    ],
)
def test_a_refused_export_leaves_an_existing_file(fit, tmp_path, table, name, options, message):
    (tmp_path / name).write_text("earlier")
    with pytest.raises(InputError, match=message):
        fit.export(table, tmp_path / name, **options)
    assert (tmp_path / name).read_text() == "earlier"
