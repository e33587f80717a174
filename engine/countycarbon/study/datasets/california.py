"""The California part of the paper's data, as its authors published it."""

import hashlib
import logging
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from countycarbon.errors import InputError
from countycarbon.files.downloads import DownloadError, Remote, writable_cache
from countycarbon.geography.place_map import bundled_map
from countycarbon.study.study import Study

NAME = "california"
COMMIT = "cfae69fec06a5b5ebcd4c5f2fd7b3c6fd528e913"
ADDRESS = f"https://raw.githubusercontent.com/elliotshannon/BSTSAE/{COMMIT}/data.rds"
SHA256 = "8cee87cb204b795e643d944989025af34276931eef96034fccb7662cd486b1cb"
YEARS = tuple(range(2008, 2022))


def california_study() -> Study:
    """The plots, canopy cover and the authors' own neighbours; downloaded on first use."""
    import rdata

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Missing constructor for R class")
        data = rdata.read_rds(_fetch())
    place_map = bundled_map()
    fips = data["counties"]["COUNTYFIPS"].astype("str").str.zfill(5)
    places = place_map.positions(fips)

    def labelled(table: pd.DataFrame, column: str, name: str) -> pd.DataFrame:
        columns = {
            "fips": fips.array.take(table["j"].to_numpy(int) - 1),
            "year": table["t"].to_numpy(np.int64) - 1 + YEARS[0],
            name: table[column].to_numpy(float),
        }
        return pd.DataFrame(columns).sort_values(list(columns), ignore_index=True)

    chosen = np.sort(places)
    return Study(
        name=NAME,
        counties=place_map.table[["fips", "county", "state", "area_ha"]].iloc[chosen].reset_index(drop=True),
        years=YEARS,
        plots=labelled(data["plots"], "y", "carbon"),
        covariates=labelled(data["x_full"], "x", "tcc"),
        adjacency=place_map.adjacency(chosen, places[np.argwhere(np.asarray(data["W"]))])[0],
    )


def _fetch() -> Path:
    remote = Remote(f"{NAME}/data.rds", ADDRESS, _defect)
    if path := remote.cached():
        return path
    import pooch

    pooch.get_logger().setLevel(logging.WARNING)  # It would announce the public address, even with a mirror.
    try:
        folder = writable_cache() / NAME
        return Path(pooch.retrieve(ADDRESS, SHA256, "data.rds", folder, downloader=remote.pooch_downloader))
    except DownloadError as error:
        raise DownloadError(
            f"{error} The california data set is downloaded once. Connect to the internet, set "
            "COUNTYCARBON_MIRROR to a folder that holds california/data.rds, or use conus-simulated."
        ) from error
    except OSError as error:
        raise InputError(
            f"Cannot keep the california data set: {error.strerror}. Make room, or set COUNTYCARBON_HOME."
        ) from error


def _defect(path: Path) -> str | None:
    try:
        sound = hashlib.sha256(path.read_bytes()).hexdigest() == SHA256
    except OSError as error:
        return f"it cannot be read ({error.strerror})"
    return None if sound else "it is not the published file (its SHA-256 hash differs)"
