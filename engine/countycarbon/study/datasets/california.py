"""The California part of the paper's data, as its authors published it."""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from countycarbon.files.downloads import DownloadError, Remote
from countycarbon.geography.place_map import bundled_map
from countycarbon.study.library.pinned import GITHUB, hash_defect, kept_copy
from countycarbon.study.study import Study

NAME = "california"
COMMIT = "cfae69fec06a5b5ebcd4c5f2fd7b3c6fd528e913"
ADDRESS = f"{GITHUB}/elliotshannon/BSTSAE/{COMMIT}/data.rds"
SHA256 = "8cee87cb204b795e643d944989025af34276931eef96034fccb7662cd486b1cb"
YEARS = tuple(range(2008, 2022))
TOTAL_NOTE = (
    "California's plots here add up to about 14% less carbon than FIA's own figure (869 against 1,016 Tg C), "
    "so totals are likely too low. The cause is not known."
)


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
        total_note=TOTAL_NOTE,
    )


def _fetch() -> Path:
    try:
        return kept_copy(Remote(f"{NAME}/data.rds", ADDRESS, partial(hash_defect, SHA256)))
    except DownloadError as error:
        raise DownloadError(
            f"{error} The california data set is downloaded once. Connect to the internet, set "
            "COUNTYCARBON_MIRROR to a folder that holds california/data.rds, or use conus-simulated."
        ) from error
