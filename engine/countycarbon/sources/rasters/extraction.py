"""One raster band's mean over each of many outlines, with exactextract, on all cores."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import joblib
import numpy as np
import pandas as pd
import rasterio
import shapely
from exactextract import exact_extract
from exactextract.raster import RasterSource
from rasterio.windows import Window

_CELLS_IN_MEMORY = 4_000_000
_GDAL_CACHE_BYTES = 128 << 20
_CELLS_PER_TASK = 30_000_000
_CELLS_WORTH_A_PROCESS = 200_000_000
_STATISTICS = ["mean", "cover", "min", "max"]


@dataclass(frozen=True)
class Band:
    """A band of a file on disk, and values that are not data beside those that the file declares."""

    path: Path
    index: int
    nodata: tuple[float, ...]


def statistics(band: Band, outlines: gpd.GeoSeries) -> Iterator[tuple[pd.DataFrame, float]]:
    """Yield `mean, cover, min, max` for the outlines that touch the raster, and the share of work done.

    `cover` is the share of the outline that has data. Rows carry the index of `outlines`.
    """
    with rasterio.open(band.path) as dataset:
        shapes = _in_cells(outlines, dataset)
    tasks, cells = _tasks(shapes)
    # Processes, because exactextract holds the interpreter's lock. joblib's need no __main__ guard.
    jobs = min(joblib.cpu_count(), len(tasks)) if sum(cells) > _CELLS_WORTH_A_PROCESS else 1
    results = joblib.Parallel(jobs, return_as="generator")(
        joblib.delayed(_extract)(band, task) for task in tasks
    )
    yield from zip(results, np.cumsum(cells) / max(sum(cells), 1e-300), strict=True)


def _in_cells(outlines: gpd.GeoSeries, dataset: rasterio.DatasetReader) -> gpd.GeoDataFrame:
    """The parts of the outlines that lie on the raster, with the size of the whole, in units of cells.

    Columns count up from 0 and rows down from 0, so that rotated and south-up rasters need no care.
    """
    shapes = outlines.to_crs(dataset.crs.to_wkt()).set_crs(None, allow_override=True)
    shapes = shapes[np.isfinite(shapes.bounds).all(axis=1)].make_valid()
    size = shapes.area / abs(dataset.transform.determinant)
    if dataset.crs.is_geographic and max(dataset.bounds.left, dataset.bounds.right) > 180.5:
        shapes = shapes.union(shapes.translate(360))
    to_cell = ~dataset.transform
    shapes = shapes.affine_transform([to_cell.a, to_cell.b, -to_cell.d, -to_cell.e, to_cell.c, -to_cell.f])
    parts = shapes.make_valid().intersection(shapely.box(0, -dataset.height, dataset.width, 0))
    parts = parts[parts.area > 0].map(_polygons)
    return gpd.GeoDataFrame({"size": size[parts.index]}, geometry=gpd.GeoSeries(parts))


def _polygons(shape: shapely.Geometry) -> shapely.MultiPolygon:
    """Without the stray lines and points that clipping leaves."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon([part for part in parts if isinstance(part, shapely.Polygon)])


def _tasks(shapes: gpd.GeoDataFrame) -> tuple[list[gpd.GeoDataFrame], list[float]]:
    """Runs of neighbouring outlines, which share the raster's blocks, and the cells each run reads."""
    if shapes.empty:
        return [], []
    shapes = shapes.iloc[np.argsort(shapes.hilbert_distance().to_numpy(), kind="stable")]
    cells = shapes.envelope.area
    runs = [run for _, run in shapes.groupby(cells.cumsum() // _CELLS_PER_TASK)]
    return runs, [cells[run.index].sum() for run in runs]


def _extract(band: Band, shapes: gpd.GeoDataFrame) -> pd.DataFrame:
    with rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_BYTES), rasterio.open(band.path) as dataset:
        weighted = dataset.crs.is_geographic
        table = exact_extract(
            _Values(dataset, band.index, band.nodata),
            # As GeoJSON, since exactextract takes no GeoDataFrame without a CRS.
            list(shapes.iterfeatures()),
            ["mean=weighted_mean" if weighted else "mean", "count", "min", "max"],
            weights=_CellAreas(dataset) if weighted else None,
            max_cells_in_memory=_CELLS_IN_MEMORY,
            output="pandas",
        )
    table = table.set_axis(shapes.index)
    table["cover"] = table["count"] / shapes["size"]
    return table.loc[table.cover > 0].reindex(columns=_STATISTICS).astype(float)


class _Grid(RasterSource):
    """A raster's grid, in the units of `_in_cells`."""

    def __init__(self, dataset: rasterio.DatasetReader) -> None:
        super().__init__()
        self.dataset = dataset

    def res(self) -> tuple[float, float]:
        return 1.0, 1.0

    def extent(self) -> tuple[float, float, float, float]:
        return 0.0, -float(self.dataset.height), float(self.dataset.width), 0.0

    def srs_wkt(self) -> None:
        return None

    def nodata_value(self) -> None:
        return None


class _Values(_Grid):
    """A band in its own unit, with NaN where there is no data."""

    def __init__(self, dataset: rasterio.DatasetReader, index: int, nodata: Sequence[float]) -> None:
        super().__init__(dataset)
        self.index, self.nodata = index, nodata

    def read_window(self, x0: int, y0: int, nx: int, ny: int) -> np.ndarray:
        stored = self.dataset.read(self.index, window=Window(x0, y0, nx, ny), masked=True)
        absent = np.ma.getmaskarray(stored) | ~np.isfinite(stored.data)
        for value in self.nodata:
            absent |= stored.data == value
        values = stored.data.astype(float)
        scale, offset = self.dataset.scales[self.index - 1], self.dataset.offsets[self.index - 1]
        if (scale, offset) != (1, 0):
            values = values * scale + offset
        values[absent] = np.nan
        return values


class _CellAreas(_Grid):
    """The relative area of cells in longitude and latitude, which shrink towards the poles."""

    def read_window(self, x0: int, y0: int, nx: int, ny: int) -> np.ndarray:
        transform = self.dataset.transform
        rows, columns = np.ogrid[y0 : y0 + ny, x0 : x0 + nx]
        latitude = transform.d * (columns + 0.5) + transform.e * (rows + 0.5) + transform.f
        return np.cos(np.radians(latitude))
