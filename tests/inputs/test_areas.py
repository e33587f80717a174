"""The user's own areas, and plots placed in them by id or by coordinates."""

import json
import zipfile

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from pyproj import Geod

from countycarbon import load_study

IDS = ["01", "02", "03", "04"]


@pytest.fixture
def areas():
    """Three squares in a row in Bavaria, and an island east of them."""
    squares = [shapely.box(x, 48, x + 0.25, 48.25) for x in (11, 11.25, 11.5, 12)]
    names = ["Süd", "<b>Mitte</b>", "=1+1", "../Insel"]
    return gpd.GeoDataFrame({"code": IDS, "Name": names}, geometry=squares, crs=4326)


@pytest.fixture
def plots():
    return pd.DataFrame({"code": [1, 2, 3, 4], "year": 2014, "carbon": [0.0, 10, 20, 30]})


@pytest.fixture
def points(plots):
    return plots.drop(columns="code").assign(lon=[11.1, 11.3, 11.6, 12.1], lat=48.1)


@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson", "a.shp", "a.zip", "a.parquet"])
def test_formats_in_another_crs(name, areas, plots, tmp_path):
    path, projected = tmp_path / name, areas[::-1].to_crs(25832)
    if name == "a.zip":
        projected.to_file(tmp_path / "a.shp")
        with zipfile.ZipFile(path, "w") as archive:
            for suffix in ("shp", "shx", "dbf", "prj", "cpg"):
                archive.write(tmp_path / f"a.{suffix}", f"folder/a.{suffix}")
    else:
        (projected.to_parquet if name == "a.parquet" else projected.to_file)(path)
    study = load_study(plots, areas=path, id_column="CODE")
    assert study.plots["fips"].tolist() == IDS
    assert study.counties["county"].tolist() == areas["Name"].tolist()
    assert study.adjacency.to_numpy().tolist() == [["01", "02"], ["02", "03"], ["03", "04"]]
    assert_allclose(study.outlines().bounds, areas.bounds, atol=1e-6)
    hectares = Geod(ellps="WGS84").geometry_area_perimeter(areas.geometry[0])[0] / 10_000
    assert_allclose(study.counties["area_ha"], hectares, rtol=1e-4)


def test_plots_by_coordinates(areas, points, tmp_path, refusal):
    def placed(table):
        return load_study(table, areas=areas, id_column="code").plots["fips"].tolist()

    layer = gpd.GeoDataFrame(
        points[["year", "carbon"]], geometry=gpd.points_from_xy(points["lon"], points["lat"]), crs=4326
    ).to_crs(3857)
    layer.to_file(tmp_path / "plots.gpkg")
    assert placed(points) == placed(layer) == placed(tmp_path / "plots.gpkg") == IDS
    assert placed(points.assign(id=[4, 3, 2, 1], fips="06109")) == IDS
    assert placed(points.assign(lon=[11.25, 11.3, 11.76, 12.1])) == IDS  # On a border, and just offshore.
    assert "row 3" in refusal(points.assign(lon=[11.1, 11.3, 11.9, 12.1]), areas=areas, id_column="code")


def test_ids_that_look_like_numbers_stay_distinct(areas, plots, save):
    ids = ["8.1", "8.10", "8.2", "8.20"]
    study = load_study(save(plots.assign(code=ids)), areas=areas.assign(code=ids), id_column="code")
    assert study.plots["fips"].tolist() == ids


def test_covariates_states_and_refitting(areas, plots, refusal):
    table = pd.DataFrame({"Name": areas["Name"], "tcc": [5, 20, 30, 70]})
    study = load_study(plots, table, areas=areas.assign(state=["A", "B", "B", "B"]), id_column="code")
    assert load_study(dataset=study).fingerprint() == study.fingerprint()
    narrowed = load_study(dataset=study, states="b")
    assert narrowed.covariates["tcc"].tolist() == [20, 30, 70] and narrowed.shapes == study.shapes[1:]
    assert "no covariate 'elevation'" in refusal(dataset=study, use="elevation")


def test_flawed_outlines_are_repaired(areas, plots):
    areas.loc[0, "geometry"] = shapely.box(11, 48, 11.249999, 48.25)  # A sliver of a gap.
    areas.loc[2, "geometry"] = shapely.force_3d(shapely.box(11.499, 48, 11.75, 48.25))  # An overlap.
    areas.loc[3, "geometry"] = shapely.Polygon([(12, 48), (12.25, 48.25), (12.25, 48), (12, 48.25)])
    piece = areas[3:].set_geometry([shapely.box(13, 48, 13.25, 48.25)], crs=4326)
    study = load_study(plots, areas=pd.concat([areas, piece]), id_column="code")
    shapes = study.outlines().geometry
    assert shapes.is_valid.all() and shapely.coverage_is_valid(shapes.to_numpy())
    assert_allclose(study.counties["area_ha"] / study.counties["area_ha"][0], [1, 1, 1, 1.5], rtol=0.01)
    assert any("Linked 1 area" in note for note in study.notes)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda a: a.rename(columns={"code": "key"}), "Its columns are key, Name"),
        (lambda a: a.assign(code=["01", None, "03", "04"]), "row 2: code is empty"),
        (lambda a: a.assign(code=["01", "02", "03", "05"]), "unknown area '4'"),
        (lambda a: a.set_geometry(a.representative_point()), "no polygon"),
        (lambda a: a.set_geometry([None, *a.geometry[1:]], crs=4326), "row 1: the outline is missing"),
        (lambda a: a.to_crs(25832).set_crs(None, allow_override=True), ".prj"),
        (lambda a: a.set_geometry([shapely.box(10, 47, 14, 49), *a.geometry[1:]], crs=4326), "overlap"),
        (lambda a: a.set_geometry(a.translate(168.9)).to_crs(3832), "180th meridian"),
        (lambda a: a[:0], "no areas"),
    ],
)
def test_refusals(change, cause, areas, plots, refusal):
    assert cause in refusal(plots, areas=change(areas), id_column="code")


def test_layers(areas, plots, tmp_path, refusal):
    path = tmp_path / "two.gpkg"
    areas[:2].to_file(path, layer="old")
    areas.to_file(path, layer="new")
    assert "old, new" in refusal(plots, areas=path, id_column="code")
    assert len(load_study(plots, areas=path, id_column="code", sheet="new").counties) == 4


def test_a_map_cannot_point_to_another_file(areas, plots, save, tmp_path, refusal):
    areas.to_file(tmp_path / "other.gpkg")
    pointer = (
        f'<OGRVRTDataSource><OGRVRTLayer name="other"><SrcDataSource>{tmp_path / "other.gpkg"}'
        "</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    for name in ("a.vrt", "a.gpkg", "a.geojson"):
        assert "holds no map" in refusal(plots, areas=save(pointer, name), id_column="code")


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.geojson", "a.zip"])
@pytest.mark.parametrize("odd", ["wow!", "a;b", "}{", "maps.zip!"])
def test_paths_are_not_taken_apart(name, odd, areas, plots, tmp_path):
    areas.to_file(tmp_path / name.replace("zip", "gpkg"))
    if name == "a.zip":
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.write(tmp_path / "a.gpkg", "a!.gpkg")
    (folder := tmp_path / odd).mkdir()
    for file in tmp_path.glob("a.*"):
        file.rename(folder / f"{odd}{file.name}")
    assert load_study(plots, areas=folder / f"{odd}{name}", id_column="code").plots["fips"].tolist() == IDS


@pytest.mark.parametrize("name", ["a.json", "a.topojson"])
def test_topojson(name, plots, save):
    topology = {
        "arcs": [[[1, 0], [0, 1]], [[1, 1], [-1, 0], [0, -1], [1, 0]], [[1, 0], [1, 0], [0, 1], [-1, 0]]],
        "transform": {"scale": [0.5, 0.5], "translate": [11, 48]},
        "objects": {
            "zones": {
                "type": "GeometryCollection",
                "geometries": [
                    {"type": "Polygon", "arcs": [[0, 1]], "id": "01"},
                    {"type": "Polygon", "arcs": [[2, -1]], "id": "02"},
                ],
            }
        },
        "type": "Topology",
    }
    study = load_study(plots[:2].rename(columns={"code": "id"}), areas=save(json.dumps(topology), name))
    assert study.adjacency.to_numpy().tolist() == [["01", "02"]]
    assert_allclose(study.outlines().total_bounds, [11, 48, 12, 48.5])
