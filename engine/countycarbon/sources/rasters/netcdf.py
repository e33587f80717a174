"""A NetCDF variable as images, one for each year of its time axis."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from rasterio.windows import Window
from xarray.backends import H5NetCDFStore, ScipyDataStore

from countycarbon.errors import InputError
from countycarbon.messages.wording import listing, shortened
from countycarbon.sources.rasters.bands import Choice, chosen_bands
from countycarbon.sources.rasters.cf_axes import is_axis, map_dimensions, read_grid, read_steps
from countycarbon.sources.rasters.dates import Step
from countycarbon.sources.rasters.layers import Blocks, Image, Layer
from countycarbon.sources.rasters.raster_files import RasterFile

_NUMBERS_IN_MEMORY = 4_000_000
_DATES_AT_ONCE = 64
_PACKING = ("scale_factor", "add_offset")
_NOT_DATA = ("lat", "latitude", "lon", "longitude")

Unmap = Callable[[], None] | None
"""Closes a NetCDF-3 file, whose every page that was read stays in memory till then. A read opens it again."""


@dataclass(frozen=True, kw_only=True)
class Stack(Layer):
    """Some positions along one dimension of a variable, at a fixed position along the others."""

    rows: Hashable
    columns: Hashable
    along: Hashable | None = None
    positions: tuple[int, ...] = (0,)
    fixed: tuple[tuple[Hashable, int], ...] = ()
    valid: tuple[float, float] = (-np.inf, np.inf)

    @property
    def depth(self) -> int:
        return len(self.positions)

    @contextmanager
    def opened(self, address: str) -> Iterator[Blocks]:
        with _opened(address) as (dataset, unmap):
            yield partial(self._blocks, dataset, unmap)

    def _blocks(
        self, dataset: xr.Dataset, unmap: Unmap, window: Window
    ) -> Iterator[tuple[slice, slice, np.ma.MaskedArray]]:
        """Blocks as deep and as tall as the file's chunks, so that few are decompressed twice."""
        variable = dataset.variables[self.variable]
        chunks = variable.encoding.get("preferred_chunks", {})
        deep = min(chunks.get(self.along, 1), self.depth, max(_NUMBERS_IN_MEMORY // window.width, 1))
        deep *= max(_NUMBERS_IN_MEMORY // (deep * window.width * window.height), 1)
        tall = max(_NUMBERS_IN_MEMORY // (deep * window.width), 1)
        tall = max(tall, min(chunks.get(self.rows, 1), 4 * tall))
        rows, columns = window.toslices()
        for first in range(0, self.depth, deep):
            for top in range(rows.start, rows.stop, tall):
                bottom = min(top + tall, rows.stop)
                where: dict = {**dict(self.fixed), self.rows: slice(top, bottom), self.columns: columns}
                if self.along is not None:
                    where[self.along] = _as_slice(self.positions[first : first + deep])
                block = variable.isel(where).load()
                if unmap:
                    unmap()
                numbers = self._masked(block).reshape(-1, bottom - top, window.width)
                yield slice(first, first + deep), slice(top - rows.start, bottom - rows.start), numbers

    def _masked(self, block: xr.Variable) -> np.ma.MaskedArray:
        """Still packed, because codes for no data are among the stored numbers."""
        block.attrs = {key: value for key, value in block.attrs.items() if key not in _PACKING}
        with warnings.catch_warnings(action="ignore"):
            decoded = xr.decode_cf(
                xr.Dataset({"block": block}), decode_times=False, decode_timedelta=False, decode_coords=False
            )
            numbers = decoded["block"].transpose(..., self.rows, self.columns).to_numpy()
        return np.ma.masked_array(numbers, (numbers < self.valid[0]) | (numbers > self.valid[1]))


def _as_slice(positions: tuple[int, ...]) -> slice | list[int]:
    unbroken = positions == tuple(range(positions[0], positions[-1] + 1))
    return slice(positions[0], positions[-1] + 1) if unbroken else list(positions)


@contextmanager
def _opened(address: str) -> Iterator[tuple[xr.Dataset, Unmap]]:
    """The file's variables, unread and as stored."""
    with Path(address).open("rb") as file:
        classic = file.read(3) == b"CDF"
    store = ScipyDataStore(address) if classic else H5NetCDFStore.open(address, phony_dims="sort")
    with warnings.catch_warnings():
        # SciPy warns of closing a file while arrays point into it. What is read here is copied.
        warnings.filterwarnings("ignore", "Cannot close a netcdf_file")
        with closing(store):
            dataset = xr.open_dataset(store, decode_cf=False, cache=False, create_default_indexes=False)
            yield dataset, store.close if classic else None


def netcdf_images(file: RasterFile, choice: Choice) -> list[Image]:
    """The chosen variable: by year if it has a time axis, or else by band."""
    with file.seekable() as address:
        try:
            with _opened(address) as (dataset, unmap):
                return _images(file, _with_axes(dataset, unmap), choice)
        except InputError:
            raise
        except (OSError, ValueError, TypeError, IndexError, KeyError, RuntimeError) as error:
            raise InputError(
                f"{file.label} is cut off, or is not NetCDF-3 or NetCDF-4 ({shortened(error)}). Download it "
                "again. If it is in the 64-bit data format, CDF-5, convert it with nccopy -k nc4."
            ) from error


def _with_axes(dataset: xr.Dataset, unmap: Unmap) -> xr.Dataset:
    """With the dates in memory, and each lone dimension given the axis that lies along it."""
    for variable in dataset.variables.values():
        # NetCDF-3 strews the dates among the steps: reading all at once would map the whole file.
        strewn = variable.ndim and variable.dims[0] in dataset.encoding.get("unlimited_dims", ())
        short = variable.shape[1:] in ((), (2,)) and variable.size
        if unmap and strewn and short:
            parts = []
            for first in range(0, len(variable), _DATES_AT_ONCE):
                parts.append(variable[first : first + _DATES_AT_ONCE].to_numpy())
                unmap()
            variable.data = np.concatenate(parts)
    lone = {
        variable.dims[0]: variable
        for name, variable in dataset.variables.items()
        if variable.ndim == 1 and variable.dims[0] not in dataset.variables and is_axis(dataset[name])
    }
    return dataset.assign_coords(lone)


def _images(file: RasterFile, dataset: xr.Dataset, choice: Choice) -> list[Image]:
    stack = _stack(dataset, _variable(dataset, choice, file.label), file.label)
    variable = dataset[stack.variable]
    if not variable.size:
        raise InputError(f"In {file.label}, {stack.variable} is empty. Download it again.")
    others = [dimension for dimension in variable.dims if dimension not in (stack.rows, stack.columns)]
    scalars = [
        name for name in str(variable.attrs.get("coordinates", "")).split() if name in dataset.variables
    ]
    axes = sorted(others, key=lambda name: -variable.sizes[name]) + [
        n for n in scalars if not dataset[n].ndim
    ]
    time, steps = next(((name, found) for name in axes if (found := read_steps(dataset, name))), (None, []))
    levels = [dimension for dimension in others if dimension != time and variable.sizes[dimension] > 1]
    if len(levels) > 1:
        raise InputError(
            f"In {file.label}, {stack.variable} also varies along {listing(levels)}. Save a file with one "
            "value of each."
        )
    fixed = {dimension: 0 for dimension in others if dimension != time}
    stack = replace(stack, along=time if time in others else None, fixed=tuple(fixed.items()))
    if not levels and steps:
        chosen = range(len(steps))
        if choice.band is not None:
            ((index, *_),) = chosen_bands(file, [""] * len(steps), choice.band, several_years=False)
            chosen = range(index, index + 1)
        return _by_year(file, stack, {position: steps[position] for position in chosen})
    names = _band_names(dataset[levels[0]]) if levels else [""]
    if steps and choice.band is None:
        raise InputError(
            f"In {file.label}, {stack.variable} has {len(names)} bands at every step: "
            f"{listing(f'{index} ({name})' for index, name in enumerate(names, 1))}. Choose one with --band."
        )
    bands = chosen_bands(file, names, choice.band, several_years=choice.several_years)
    stacks = [
        replace(stack, fixed=tuple((fixed | dict.fromkeys(levels, index)).items())) for index, *_ in bands
    ]
    if steps:
        return _by_year(file, stacks[0], dict(enumerate(steps)))
    return [Image(file, each, year, dates) for each, (_, year, dates) in zip(stacks, bands, strict=True)]


def _band_names(axis: xr.DataArray) -> list[str]:
    return [f"{axis.name} {value} {axis.attrs.get('units', '')}".strip() for value in axis.to_numpy()]


def _by_year(file: RasterFile, stack: Stack, steps: dict[int, Step]) -> list[Image]:
    if len(set(steps.values())) < len(steps):
        raise InputError(f"The time axis of {file.label} holds a date twice. Save each step once.")
    years = defaultdict(list)
    for position, step in steps.items():
        years[step.year].append(position)
    return [
        Image(file, replace(stack, positions=tuple(at)), year, tuple(steps[each] for each in at), True)
        for year, at in sorted(years.items())
    ]


def _variable(dataset: xr.Dataset, choice: Choice, label: str) -> str:
    """The one asked for, the only one, or the one that has the covariate's name."""
    attached = {
        word for item in dataset.variables.values() for word in str(item.attrs.get("coordinates")).split()
    }
    names = [
        str(name)
        for name, variable in dataset.data_vars.items()
        if map_dimensions(dataset, name)
        and variable.dtype.kind in "iuf"
        and name not in attached
        and str(name).lower() not in _NOT_DATA
    ]
    if not names:
        raise InputError(
            f"{label} has no variable along axes of longitude and latitude, or of x and y. Stations and "
            "curved grids cannot be read: put it on a regular grid in a GIS."
        )
    if choice.variable is None and len(names) == 1:
        return names[0]
    wanted = choice.name if choice.variable is None else choice.variable
    alike = [wanted] if wanted in names else [name for name in names if name.lower() == wanted.lower()]
    if len(alike) == 1:
        return alike[0]
    problem = (
        "holds several variables" if choice.variable is None else f"has no variable '{shortened(wanted)}'"
    )
    raise InputError(f"{label} {problem}. Choose with --variable: {listing(names, 40)}.")


def _stack(dataset: xr.Dataset, name: str, label: str) -> Stack:
    rows, columns = map_dimensions(dataset, name) or ("", "")
    axes = xr.decode_cf(dataset[[rows, columns]], decode_times=False, decode_timedelta=False)
    variable = dataset[name]
    attributes = variable.attrs
    scale, offset = _number(attributes.get("scale_factor", 1)), _number(attributes.get("add_offset", 0))
    declared = attributes.get("_FillValue", attributes.get("missing_value"))
    return Stack(
        grid=read_grid(dataset, name, axes[rows], axes[columns], label),
        variable=name,
        unit=shortened(attributes.get("units", "")),
        scale=scale,
        offset=offset,
        declared=None if declared is None else _number(declared),
        is_bytes=variable.dtype.itemsize == 1,
        rows=rows,
        columns=columns,
        valid=_valid_range(variable, scale, offset),
    )


def _number(attribute: object) -> float:
    """By way of text, so that 0.1 in single precision stays 0.1."""
    return float(str(np.ravel(np.asarray(attribute))[0]))


def _valid_range(variable: xr.DataArray, scale: float, offset: float) -> tuple[float, float]:
    """In stored numbers. Limits that are floats, on packed integers, are in unpacked ones."""
    attributes = variable.attrs
    stated = attributes.get("valid_range", ())
    pair = stated if np.size(stated) == 2 else (attributes.get("valid_min"), attributes.get("valid_max"))
    limits = []
    for limit, none in zip(pair, (-np.inf, np.inf), strict=True):
        number = np.asarray(limit)
        if number.dtype.kind not in "iuf":
            limits.append(none)
        elif number.dtype.kind == "f" and variable.dtype.kind != "f":
            limits.append(float(np.round((number - offset) / scale)))
        elif number.dtype == variable.dtype and str(attributes.get("_Unsigned")).lower() == "true":
            limits.append(float(number.astype(f"u{number.itemsize}")))
        else:
            limits.append(float(number))
    return (limits[0], limits[1]) if limits[0] < limits[1] else (-np.inf, np.inf)
