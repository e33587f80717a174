"""What every format gives: layers of stored numbers on a grid, and images made of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass

import numpy as np
from rasterio.windows import Window

from countycarbon.sources.rasters.dates import Step
from countycarbon.sources.rasters.grid import Grid
from countycarbon.sources.rasters.raster_files import RasterFile

Blocks = Callable[[Window], Iterator[tuple[slice, slice, np.ma.MaskedArray]]]
"""Reads a window in parts: which steps, which of its rows, and their numbers by step, row and column."""


@dataclass(frozen=True, kw_only=True)
class Layer(ABC):
    """One band, or some steps of one variable. A value is the stored number × `scale` + `offset`."""

    grid: Grid
    scale: float = 1
    offset: float = 0
    declared: float | None = None
    """The number that the file declares to be no data."""
    is_bytes: bool = False
    variable: str = ""
    unit: str = ""

    @property
    def depth(self) -> int:
        """The number of steps."""
        return 1

    @abstractmethod
    def opened(self, address: str) -> AbstractContextManager[Blocks]:
        """Open it for reading, masked where the file declares that there is no data."""


@dataclass(frozen=True)
class Image:
    """A layer, and the year it shows; None if that is not known, or if it holds for all years."""

    file: RasterFile
    layer: Layer
    year: int | None = None
    steps: tuple[Step, ...] = ()
    """The date of each of the layer's steps; none if it stands for the whole year."""
    on_time_axis: bool = False
    """Whether the file itself states the dates, and not a name."""
