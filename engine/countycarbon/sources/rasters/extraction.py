"""One layer's mean over each of many outlines, with exactextract, on all cores."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import geopandas as gpd
import joblib
import numpy as np
import pandas as pd
from exactextract import exact_extract
from exactextract.raster import RasterSource
from rasterio.windows import Window

from countycarbon.sources.rasters.codes import Extremes
from countycarbon.sources.rasters.grid import Grid
from countycarbon.sources.rasters.layers import Blocks, Layer

_CELLS_IN_MEMORY = 4_000_000
_CELLS_PER_TASK = 30_000_000
_CELLS_WORTH_A_PROCESS = 200_000_000
_CELLS_KEPT = 12_000_000
_STATISTICS = ["mean", "cover", "min", "max"]


@dataclass
class Measures:
    """What was found in a layer, within some outlines."""

    table: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_STATISTICS, dtype=float))
    """`mean, cover, min, max` by outline. `cover` is its share that has data, summed over the steps."""
    extremes: Extremes = field(default_factory=Extremes)
    steps: set[int] = field(default_factory=set)
    """Which of the layer's steps have any data."""

    def join(self, other: "Measures") -> None:
        """Add what was found within other outlines."""
        self.table = pd.concat([self.table, other.table]) if len(self.table) else other.table
        self.extremes.join(other.extremes)
        self.steps |= other.steps


def measure(
    layer: Layer, address: str, shapes: gpd.GeoDataFrame, nodata: Sequence[float]
) -> Iterator[tuple[Measures, float]]:
    """Yield the measures of a few shapes at a time, and the share of work done.

    `shapes` come from `Grid.in_cells`. `nodata` are stored numbers, beside those that the file declares.
    """
    tasks, cells = _tasks(shapes, _CELLS_PER_TASK if layer.depth == 1 else _CELLS_KEPT / 4)
    # Processes, because exactextract holds the interpreter's lock. joblib's need no __main__ guard.
    jobs = min(joblib.cpu_count(), len(tasks)) if sum(cells) * layer.depth > _CELLS_WORTH_A_PROCESS else 1
    results = joblib.Parallel(jobs, return_as="generator")(
        joblib.delayed(_extract)(layer, address, task, nodata) for task in tasks
    )
    yield from zip(results, np.cumsum(cells) / max(sum(cells), 1e-300), strict=True)


def _tasks(shapes: gpd.GeoDataFrame, most: float) -> tuple[list[gpd.GeoDataFrame], list[float]]:
    """Runs of neighbouring outlines, which share the raster's blocks, and the cells each run reads."""
    if shapes.empty:
        return [], []
    shapes = shapes.iloc[np.argsort(shapes.hilbert_distance().to_numpy(), kind="stable")]
    cells = shapes.envelope.area
    runs = [run for _, run in shapes.groupby(cells.cumsum() // most)]
    return runs, [cells[run.index].sum() for run in runs]


def _extract(layer: Layer, address: str, shapes: gpd.GeoDataFrame, nodata: Sequence[float]) -> Measures:
    grid, found = layer.grid, Measures()
    # As GeoJSON, since exactextract takes no GeoDataFrame without a CRS.
    features = list(shapes.iterfeatures())

    def extract(values: _Source, operations: list[str], weights: _Source | None = None) -> pd.DataFrame:
        table = exact_extract(
            values,
            features,
            operations,
            weights=weights,
            max_cells_in_memory=_CELLS_IN_MEMORY,
            output="pandas",
        )
        return table.set_axis(shapes.index)

    with layer.opened(address) as blocks:
        cells = _Cells(layer, blocks, nodata, found)
        if layer.variable:
            cells.keep(shapes)
        weighted = layer.depth > 1 or not grid.has_equal_cells
        table = extract(
            _Source(grid, lambda window: cells.read(window)[0]),
            ["mean=weighted_mean" if weighted else "mean", "count", "min", "max"],
            _Source(grid, cells.weights) if weighted else None,
        )
        if cells.has_gaps:
            amount = extract(_Source(grid, lambda window: cells.read(window)[1].astype(float)), ["sum"])[
                "sum"
            ]
        else:
            amount = table["count"] * layer.depth
    table["cover"] = amount / shapes["size"]
    found.table = table.loc[table.cover > 0].reindex(columns=_STATISTICS).astype(float)
    return found


class _Cells:
    """Each cell's mean over a layer's steps, in its own unit or NaN, and how many steps have data there."""

    def __init__(self, layer: Layer, blocks: Blocks, nodata: Sequence[float], found: Measures) -> None:
        self.layer, self.blocks, self.nodata, self.found = layer, blocks, nodata, found
        self.has_gaps = False
        """Whether a cell has data in only some of the steps."""
        self.kept: tuple[Window, np.ndarray, np.ndarray] | None = None

    def keep(self, shapes: gpd.GeoDataFrame) -> None:
        """Read around all the shapes at once if that fits, or each would decompress every step again."""
        left, bottom, right, top = shapes.total_bounds
        rows = max(int(-top) - 1, 0), min(int(-bottom) + 2, self.layer.grid.height)
        window = Window.from_slices(rows, (max(int(left) - 1, 0), min(int(right) + 2, self.layer.grid.width)))
        if window.height * window.width <= _CELLS_KEPT:
            self.kept = window, *self._average(window)

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """The means and the numbers of steps."""
        if self.kept:
            whole, means, counts = self.kept
            left, top = window.col_off - whole.col_off, window.row_off - whole.row_off
            if 0 <= left <= whole.width - window.width and 0 <= top <= whole.height - window.height:
                part = Window(left, top, window.width, window.height).toslices()
                return means[part].copy(), counts[part]
        return self._average(window)

    def weights(self, window: Window) -> np.ndarray:
        """A cell counts by its area, and by the number of steps that it has."""
        areas = self.layer.grid.cell_areas(window)
        return areas if self.layer.depth == 1 else areas * self.read(window)[1]

    def _average(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        layer, shape = self.layer, (window.height, window.width)
        means, counts = np.zeros(shape), np.zeros(shape, np.min_scalar_type(layer.depth))
        for steps, rows, stored in self.blocks(window):
            present = ~np.ma.getmaskarray(stored) & np.isfinite(stored.data)
            with np.errstate(over="ignore"):
                for value in self.nodata:
                    present &= stored.data != value
            self.found.extremes.see(stored.data[present])
            self.found.steps.update(np.arange(layer.depth)[steps][present.any(axis=(1, 2))].tolist())
            if layer.depth == 1:
                means[rows], counts[rows] = stored.data[0], present[0]
                continue
            for numbers, there in zip(stored.data, present, strict=True):
                np.add(means[rows], numbers, out=means[rows], where=there)
                counts[rows] += there
        absent = counts == 0
        if layer.depth > 1:
            self.has_gaps |= bool((counts[~absent] < layer.depth).any())
            means /= np.maximum(counts, 1)
        if (layer.scale, layer.offset) != (1, 0):
            means = means * layer.scale + layer.offset
        means[absent] = np.nan
        return means, counts


class _Source(RasterSource):
    """Numbers on a grid, for exactextract, in the units of `Grid.in_cells`."""

    def __init__(self, grid: Grid, read: Callable[[Window], np.ndarray]) -> None:
        super().__init__()
        self.grid, self.read = grid, read

    def res(self) -> tuple[float, float]:
        return 1.0, 1.0

    def extent(self) -> tuple[float, float, float, float]:
        return 0.0, -float(self.grid.height), float(self.grid.width), 0.0

    def srs_wkt(self) -> None:
        return None

    def nodata_value(self) -> None:
        return None

    def read_window(self, x0: int, y0: int, nx: int, ny: int) -> np.ndarray:
        return self.read(Window(x0, y0, nx, ny)) if nx and ny else np.empty((ny, nx))
