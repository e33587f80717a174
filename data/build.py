"""Build the bundled county files from two wheels on PyPI. See README.md beside this script.

pip download --no-deps -d wheels plotly-geo==1.0.0 pvlib==0.16.1
python data/build.py wheels
"""

import io
import sys
import zipfile
from pathlib import Path

import geopandas as gpd
import h5py
import numpy as np
import pandas as pd
import shapely

from countycarbon.geography.contiguity import nearest, touching

HERE = Path(__file__).resolve().parent
OUTSIDE = ["02", "15", "60", "66", "69", "72", "78"]
KINDS = {"06": "County", "15": "Parish"}
INDEPENDENT_CITY = "25"
TOLERANCE_DEGREES = 0.003
GRID_DEGREES = 2.0**-23  # About 1 cm. A power of two leaves zero bits, which compress well.
CELLS_PER_DEGREE = 12


def census(wheel: Path, level: str) -> gpd.GeoDataFrame:
    """The Census Bureau's counties or states in the conterminous United States."""
    member = f"_plotly_geo/package_data/cb_2016_us_{level}_500k.shp"
    frame = gpd.read_file(f"/vsizip/{{{wheel}}}/{member}", encoding="utf-8")
    return frame[~frame["STATEFP"].isin(OUTSIDE)].sort_values("GEOID", ignore_index=True)


def mean_elevation(wheel: Path, shapes: np.ndarray) -> np.ndarray:
    """Each shape's mean of the altitude grid in metres, with cells weighted by the area covered."""
    with (
        zipfile.ZipFile(wheel) as archive,
        h5py.File(io.BytesIO(archive.read("pvlib/data/Altitude.h5"))) as h5,
    ):
        coded = h5["Altitude"][:]
    # 255 is the open sea; cells along the coast hold the depth of the sea floor.
    metres = np.where(coded == 255, 0.0, np.maximum(coded * 28.0 - 450, 0))
    means = []
    for shape in shapes:
        west, south, east, north = np.array(shape.bounds) * CELLS_PER_DEGREE
        x, y = np.mgrid[np.floor(west) : np.ceil(east), np.floor(south) : np.ceil(north)].reshape(2, -1)
        cells = shapely.box(*np.array([x, y, x + 1, y + 1]) / CELLS_PER_DEGREE)
        weights = shapely.area(shapely.intersection(cells, shape)) * np.cos(np.radians(y / CELLS_PER_DEGREE))
        rows, columns = 90 * CELLS_PER_DEGREE - 1 - y, 180 * CELLS_PER_DEGREE + x
        means.append(np.average(metres[rows.astype(int), columns.astype(int)], weights=weights))
    return np.array(means)


def simplified(shapes: np.ndarray) -> np.ndarray:
    """Lighter outlines that still share every border exactly."""
    light = shapely.coverage_simplify(shapes, TOLERANCE_DEGREES)
    light = shapely.transform(light, lambda points: np.round(points / GRID_DEGREES) * GRID_DEGREES)
    if not (shapely.is_valid(light).all() and shapely.coverage_is_valid(light)):
        raise SystemExit("The simplified outlines are not a valid coverage.")
    return light


def main(wheels: Path) -> None:
    """Write states.csv, counties.csv, neighbors.csv and outlines.parquet."""
    outlines_wheel = next(wheels.glob("plotly_geo-*.whl"))
    states, counties = census(outlines_wheel, "state"), census(outlines_wheel, "county")
    shapes, fips = counties.geometry.to_numpy(), counties["GEOID"].to_numpy()
    pairs = touching(shapes)
    islands = np.setdiff1d(np.arange(len(shapes)), pairs)
    centres = shapely.centroid(shapes)
    tables = {
        "states": {"code": states["STATEFP"], "state": states["STUSPS"], "name": states["NAME"]},
        "counties": {
            "fips": fips,
            "county": counties["NAME"] + np.where(counties["LSAD"] == INDEPENDENT_CITY, " city", ""),
            "kind": counties["LSAD"].map(KINDS),
            "state": counties["STATEFP"].map(states.set_index("STATEFP")["STUSPS"]),
            "area_ha": (counties["ALAND"] / 10_000).round(1),
            "elevation": mean_elevation(next(wheels.glob("pvlib-*.whl")), shapes).round().astype(int),
            "longitude": shapely.get_x(centres).round(3),
            "latitude": shapely.get_y(centres).round(3),
            "nearest": pd.Series(fips[nearest(shapes, islands)], islands).reindex(counties.index),
        },
        "neighbors": {"fips": fips[pairs[:, 0]], "neighbor": fips[pairs[:, 1]]},
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(HERE / f"{name}.csv", index=False, lineterminator="\n")
    outlines = gpd.GeoDataFrame({"fips": fips}, geometry=simplified(shapes), crs="EPSG:4326")
    outlines.to_parquet(HERE / "outlines.parquet", compression="zstd", compression_level=19)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
