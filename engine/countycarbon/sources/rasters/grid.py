"""Where a raster's cells lie, and outlines in units of those cells."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pyproj
import shapely
from rasterio import Affine
from rasterio.windows import Window


@dataclass(frozen=True)
class Grid:
    """Rows and columns on the Earth."""

    crs: pyproj.CRS
    height: int
    width: int
    transform: Affine
    """From column and row to coordinates. With `edges`, only the outer corners are exact."""
    edges: tuple[tuple[float, ...], tuple[float, ...]] | None = None
    """Of unevenly spaced columns and rows: where each begins and ends, in the units of `transform`."""

    @classmethod
    def from_centres(cls, crs: pyproj.CRS, x: np.ndarray, y: np.ndarray) -> "Grid":
        """From the coordinates of two or more columns and rows, each rising or falling."""
        (west, width, columns), (north, height, rows) = _axis(x), _axis(y)
        even = all(np.allclose(edges, np.arange(len(edges)), rtol=0, atol=0.01) for edges in (columns, rows))
        edges = None if even else (tuple(columns), tuple(rows))
        return cls(crs, len(y), len(x), Affine(width, 0, west, 0, height, north), edges)

    @property
    def extent(self) -> shapely.Polygon:
        """Its outline, in its own coordinates."""
        return shapely.affinity.affine_transform(
            shapely.box(0, 0, self.width, self.height), self.transform.to_shapely()
        )

    def in_cells(self, outlines: gpd.GeoSeries) -> gpd.GeoDataFrame:
        """The parts of the outlines that lie on the grid, with the size of the whole, in units of cells.

        Columns count up from 0 and rows down from 0, so that rotated and south-up rasters need no care.
        """
        shapes = outlines.to_crs(self.crs).set_crs(None, allow_override=True)
        shapes = shapes[np.isfinite(shapes.bounds).all(axis=1)].make_valid()
        size = shapes.area / abs(self.transform.determinant)
        if self.crs.is_geographic:
            west, _, east, _ = self.extent.bounds
            turns = [turn for turn, needed in ((360, east > 180.5), (-360, west < -180.5)) if needed]
            for copy in [shapes.translate(turn) for turn in turns]:
                shapes = shapes.union(copy)
        to = ~self.transform
        shapes = shapes.affine_transform([to.a, to.b, -to.d, -to.e, to.c, -to.f])
        parts = shapes.make_valid().intersection(shapely.box(0, -self.height, self.width, 0))
        parts = gpd.GeoSeries(parts[parts.area > 0].map(_polygons))
        size = size[parts.index]
        if self.edges and len(parts):
            stretched = parts.segmentize(0.05).transform(self._to_uneven_cells)
            parts, size = stretched, size * stretched.area / parts.area
        return gpd.GeoDataFrame({"size": size}, geometry=parts)

    def _to_uneven_cells(self, points: np.ndarray) -> np.ndarray:
        assert self.edges
        x = np.interp(points[:, 0], self.edges[0], np.arange(self.width + 1))
        y = np.interp(-points[:, 1], self.edges[1], np.arange(self.height + 1))
        return np.column_stack([x, -y])

    @property
    def has_equal_cells(self) -> bool:
        """Whether `cell_areas` is the same everywhere."""
        return not self.crs.is_geographic and not self.edges

    def cell_areas(self, window: Window) -> np.ndarray:
        """Relative areas. Cells in longitude and latitude shrink towards the poles."""
        rows, columns = np.ogrid[window.toslices()]
        x, y, areas = columns + 0.5, rows + 0.5, np.ones((window.height, window.width))
        if self.edges:
            across, down = (np.array(edges) for edges in self.edges)
            areas *= np.diff(across)[columns] * np.diff(down)[rows]
            y = (down[rows] + down[rows + 1]) / 2
        if self.crs.is_geographic:
            areas *= np.cos(np.radians(self.transform.d * x + self.transform.e * y + self.transform.f))
        return areas


def _axis(centres: np.ndarray) -> tuple[float, float, np.ndarray]:
    """The first edge, the mean size of a cell, and every edge in cells of that size."""
    size = (centres[-1] - centres[0]) / (len(centres) - 1)
    even = np.allclose(np.diff(centres), size, rtol=0.01, atol=0)
    # Coordinates in single precision are too rough to take an outer cell's size from one gap.
    first, last = (size, size) if even else np.diff(centres)[[0, -1]]
    edges = np.r_[centres[0] - first / 2, (centres[:-1] + centres[1:]) / 2, centres[-1] + last / 2]
    size = (edges[-1] - edges[0]) / len(centres)
    return edges[0], size, (edges - edges[0]) / size


def _polygons(shape: shapely.Geometry) -> shapely.MultiPolygon:
    """Without the stray lines and points that clipping leaves."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon([part for part in parts if isinstance(part, shapely.Polygon)])
