"""The bundled counties of the conterminous United States. Only the outlines need Shapely."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

_PACKAGE = Path(__file__).resolve().parents[1]


def data_folder() -> Path:
    """The bundled files: inside the package when installed from a wheel, else in the checkout."""
    installed = _PACKAGE / "_data"
    return installed if installed.is_dir() else _PACKAGE.parents[1] / "data"


def state_table() -> pd.DataFrame:
    """The 48 states and the District of Columbia: `code` ("44"), `state` ("RI") and `name`."""
    return _read("states").copy()


def county_table() -> pd.DataFrame:
    """All 3,108 counties, sorted by `fips`. The columns are described in the data's README."""
    return _read("counties").copy()


def neighbor_table() -> pd.DataFrame:
    """`fips, neighbor`: each pair of counties that share a boundary, once."""
    return _read("neighbors").copy()


def county_shapes(fips: Iterable[str]) -> np.ndarray:
    """The simplified outlines of these counties, as Shapely geometries in longitude and latitude."""
    import shapely

    return shapely.from_wkb(_outlines().loc[list(fips)].to_numpy())


@cache
def _read(name: str) -> pd.DataFrame:
    codes = dict.fromkeys(["code", "fips", "neighbor", "nearest", "kind"], str)
    return pd.read_csv(data_folder() / f"{name}.csv", dtype=codes, keep_default_na=False)


@cache
def _outlines() -> pd.Series:
    return pd.read_parquet(data_folder() / "outlines.parquet").set_index("fips")["geometry"]
