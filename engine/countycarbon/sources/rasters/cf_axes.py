"""The axes of a NetCDF variable under the CF conventions: where its cells lie, and when its steps are."""

import re
import warnings
from collections.abc import Hashable
from datetime import timedelta

import cftime
import numpy as np
import pyproj
import xarray as xr

from countycarbon.errors import InputError
from countycarbon.sources.rasters.dates import Step
from countycarbon.sources.rasters.grid import Grid

_IN_DEGREES = {
    "x": re.compile(r"lon|long|longitude|degrees?[_ ]?e(ast)?"),
    "y": re.compile(r"lat|latitude|degrees?[_ ]?n(orth)?"),
}
_ON_A_MAP = {
    "x": re.compile(r"x|xdim|easting|projection_x_coordinate|grid_longitude"),
    "y": re.compile(r"y|ydim|northing|projection_y_coordinate|grid_latitude"),
}
"""What an axis is called, or has as its standard name, unit or `axis`."""
_METRES = {"m": 1, "meter": 1, "metre": 1, "km": 1000, "kilometer": 1000, "kilometre": 1000}
_CRS_TEXTS = ("crs_wkt", "spatial_ref", "esri_pe_string", "proj4", "proj4text", "proj4string", "epsg_code")
_CALENDARS = {"360": "360_day", "365": "365_day", "no_leap": "noleap"}
_MONTHS_IN = {"month": 1, "year": 12}


def map_dimensions(dataset: xr.Dataset, name: Hashable) -> tuple[Hashable, Hashable] | None:
    """A variable's dimensions along y and x, if it has them."""
    axes = [dataset[dimension] for dimension in dataset[name].dims if dimension in dataset.variables]
    y, x = (
        [axis.name for axis in axes if _is(axis, _IN_DEGREES[way]) or _is(axis, _ON_A_MAP[way])]
        for way in "yx"
    )
    return (y[0], x[0]) if len(y) == len(x) == 1 and y != x else None


def is_axis(variable: xr.DataArray) -> bool:
    """Whether its unit makes it longitude, latitude or time."""
    units = str(variable.attrs.get("units", "")).strip().lower()
    return " since " in units or any(pattern.fullmatch(units) for pattern in _IN_DEGREES.values())


def _is(axis: xr.DataArray, pattern: re.Pattern[str]) -> bool:
    words = [axis.name, *(axis.attrs.get(key, "") for key in ("standard_name", "units", "axis"))]
    return any(pattern.fullmatch(str(word).strip().lower()) for word in words)


def read_grid(dataset: xr.Dataset, name: Hashable, y: xr.DataArray, x: xr.DataArray, label: str) -> Grid:
    """Longitude and latitude need no grid mapping; any other axes do."""
    across, down = x.to_numpy().astype(float), y.to_numpy().astype(float)
    metres = _METRES.get(str(x.attrs.get("units", "")).strip().lower().removesuffix("s"))
    small = np.abs(down).max(initial=0) <= 91 and np.abs(across).max(initial=0) <= 720
    rotated = x.attrs.get("standard_name") == "grid_longitude"
    if _is(x, _IN_DEGREES["x"]) and _is(y, _IN_DEGREES["y"]) and small and not metres and not rotated:
        crs = pyproj.CRS(4326)
    else:
        crs = _crs(dataset, name, metres or 1, label)
    if crs.is_geographic:
        across = np.unwrap(across, period=360)
    elif metres:
        factor = metres / crs.axis_info[0].unit_conversion_factor
        across, down = across * factor, down * factor
    for axis, centres in ((x, across), (y, down)):
        if len(centres) < 2:
            raise InputError(f"{label} is one cell wide along {axis.name}. Download a larger area.")
        gaps = np.diff(centres) * np.sign(centres[-1] - centres[0])
        if not (gaps > 0).all() or gaps.max() > 5 * np.median(gaps):
            raise InputError(
                f"In {label}, {axis.name} has gaps or is out of order, so its cells have no clear edges. "
                "Download one unbroken area, or put it on a regular grid."
            )
    return Grid.from_centres(crs, across, down)


def _crs(dataset: xr.Dataset, name: Hashable, metres: float, label: str) -> pyproj.CRS:
    attributes = dataset[name].attrs
    stated = str(attributes.get("grid_mapping", "")).split(":")[0].strip()
    mappings = [
        key for key, item in dataset.variables.items() if {"grid_mapping_name", *_CRS_TEXTS} & {*item.attrs}
    ]
    mappings = [stated] if stated in mappings else [key for key in mappings if dataset[key].ndim < 2]
    mapping = dict(dataset[mappings[0]].attrs) if len(mappings) == 1 else {}
    texts = [
        source[key] for source in (mapping, attributes, dataset.attrs) for key in _CRS_TEXTS if key in source
    ]
    if not texts and "grid_mapping_name" not in mapping:
        raise InputError(
            f"{label} does not say where on Earth it lies: its axes are not longitude and latitude, and "
            f"{name} has no grid mapping. Assign it a coordinate system in a GIS, and save it as a GeoTIFF."
        )
    # CF gives the false origin in the unit of the axes, and pyproj takes it in metres.
    for key in {"false_easting", "false_northing"} & mapping.keys():
        mapping[key] = float(mapping[key]) * metres
    if "radius_of_sphere" in mapping:
        mapping.setdefault("earth_radius", mapping["radius_of_sphere"])
    try:
        if "grid_mapping_name" in mapping and not {*_CRS_TEXTS} & mapping.keys():
            return pyproj.CRS.from_cf(mapping)
        return pyproj.CRS.from_user_input(texts[0])
    except (pyproj.exceptions.CRSError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"The grid mapping of {label} cannot be read ({error}). Assign it a coordinate system in a "
            "GIS, and save it as a GeoTIFF."
        ) from error


def read_steps(dataset: xr.Dataset, name: Hashable) -> list[Step] | None:
    """The dates along an axis, in its own calendar; None if it holds none that can be read."""
    if name not in dataset.variables:
        return None
    axis = dataset[name]
    try:
        moments = _moments(axis.to_numpy().ravel(), axis)
        bounds = axis.attrs.get("bounds", axis.attrs.get("climatology"))
        if bounds in dataset.variables and dataset[bounds].shape == (*axis.shape, 2):
            ends = _moments(dataset[bounds].to_numpy().ravel(), axis)
            spans = list(zip(ends[::2], moments, ends[1::2], strict=True))
            if all(start <= moment <= end and start < end for start, moment, end in spans):
                return [_step(start, end - start) for start, _, end in spans]
    except (ValueError, TypeError, OverflowError):
        return None
    return [_step(moment, timedelta(0)) for moment in moments]


def _moments(numbers: np.ndarray, axis: xr.DataArray) -> list[cftime.datetime]:
    units = str(axis.attrs.get("units", "")).strip()
    calendar = str(axis.attrs.get("calendar", "standard")).lower()
    calendar = _CALENDARS.get(calendar, calendar)
    if not np.isfinite(numbers).all():
        raise ValueError("a step has no date")
    unit, since, origin = units.partition(" since ")
    origin = re.sub(r"^\d{4}$", r"\g<0>-01", origin)
    origin = re.sub(r"^\d{4}-\d\d?$", r"\g<0>-01", origin)
    with warnings.catch_warnings(action="ignore"):
        if not since and "year" in (str(axis.name).lower(), units.lower().removesuffix("s")):
            months = numbers.astype(float) * 12
        elif (each := _MONTHS_IN.get(unit.lower().removesuffix("s"))) and since:
            # Months differ in length, so cftime takes them in one calendar only. People mean whole months.
            start = cftime.num2date(0, f"days since {origin}", calendar)
            months = start.year * 12 + start.month - 1 + numbers.astype(float) * each
        else:
            return list(cftime.num2date(numbers, f"{unit} since {origin}", calendar))
        whole = np.floor(months + 0.01).astype(int).tolist()
        return [cftime.datetime(month // 12, month % 12 + 1, 1, calendar=calendar) for month in whole]


def _step(start: cftime.datetime, length: timedelta) -> Step:
    """A stretch belongs to the year of its middle, whatever its time stamp."""
    day, year = timedelta(days=1), (start + length / 2).year
    with warnings.catch_warnings(action="ignore"):
        first, following = (
            cftime.datetime(each, 1, 1, calendar=start.calendar, has_year_zero=start.has_year_zero)
            for each in (year, year + 1)
        )
    label = f"{start.year:04}-{start.month:02}-{start.day:02}"
    return Step(year, (start - first) / day, length / day, label, (following - first).days)
