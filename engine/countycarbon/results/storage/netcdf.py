"""Datasets as the groups of a NetCDF-4 file.

NetCDF-4 is HDF5 with a dimension scale on every axis. Going to h5py directly is several times
faster than going through xarray, which spends milliseconds on each variable.
"""

import json
from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np
import xarray as xr

# How NetCDF marks a dimension that has no coordinate variable.
BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."


def write_attributes(node: h5py.HLObject, attributes: Mapping[str, Any]) -> None:
    """Store numbers as they are, and ASCII text as NetCDF characters."""
    for name, value in attributes.items():
        node.attrs[name] = np.bytes_(value) if isinstance(value, str) else value


def write_group(file: h5py.File, name: str, dataset: xr.Dataset) -> None:
    """Write a dataset uncompressed, leaving out its attributes."""
    group = file.create_group(name, track_order=True)
    scales = {}
    for dim, size in dataset.sizes.items():
        if size and dim in dataset.coords:
            scales[dim] = _write_array(group, str(dim), dataset.variables[dim].to_numpy())
            scales[dim].make_scale(dim)
        elif size:
            scales[dim] = group.create_dataset(dim, (size,), dtype=">f4")
            scales[dim].make_scale(f"{BARE_DIMENSION}{size:10d}")
    layout = {}
    for key, variable in dataset.variables.items():
        kind = "str" if variable.dtype.kind in "OUT" else variable.dtype.name
        layout[key] = {"dims": variable.dims, "shape": variable.shape, "dtype": kind}
        # To NetCDF a length of zero means unlimited, so an empty variable is only listed.
        if key not in scales and variable.size:
            stored = _write_array(group, str(key), variable.to_numpy())
            for axis, dim in enumerate(variable.dims):
                stored.dims[axis].attach_scale(scales[dim])
    write_attributes(group, {"layout": json.dumps(layout)})


def read_group(file: h5py.File, name: str) -> xr.Dataset:
    """Read a group of `write_group` into memory."""
    group = file[name]
    variables = {}
    for key, entry in json.loads(group.attrs["layout"]).items():
        text = entry["dtype"] == "str"
        if 0 in entry["shape"]:
            values = np.empty(entry["shape"])
        else:
            values = group[key].asstr()[()] if text else group[key][()]
        variables[key] = (entry["dims"], np.asarray(values, dtype=object if text else entry["dtype"]))
    return xr.Dataset(variables)


def _write_array(group: h5py.Group, name: str, values: np.ndarray) -> h5py.Dataset:
    if values.dtype.kind in "OUT":
        return group.create_dataset(name, data=values.astype(object), dtype=h5py.string_dtype())
    return group.create_dataset(name, data=values.astype(np.int8) if values.dtype == bool else values)
