"""The library's published tables: where they are, how they are checked, and what they hold."""

import io
from functools import partial
from pathlib import Path

import pandas as pd

from countycarbon.files.downloads import Remote
from countycarbon.geography.place_map import bundled_map
from countycarbon.sources.fia.stages import Progress
from countycarbon.study.library.catalog import COVARIATES
from countycarbon.study.library.pinned import GITHUB, hash_defect, kept_copy

CANOPY_YEARS = (2005, 2015, 2025)
_CANOPY = f"{GITHUB}/rajibhossain26/us-tree-canopy-change/fe98d2a8bd9f7a707217459af1a8b733fb06ed05/data/zonal"
_CLIMATE = Remote(
    "covariates/counties_climate.dbf",
    f"{GITHUB}/hunter-stanke/FGC_rFIA_SAE/29dd72e1394f132ef7d92a3b0fb7057ab6d15a9b"
    "/carbon/data/counties_climate/counties_climate.dbf",
    partial(hash_defect, "16debe2dbde2f999098caf2e4e376f57ac169d7d263ccabc5ab8b08b53d1c663"),
)
_CLIMATE_COLUMNS = {"temperature": "mat", "precipitation": "map"}


def published(name: str, progress: Progress | None) -> pd.DataFrame:
    """A covariate by the source's own FIPS codes: a column for each year, or one for all years."""
    if name == "elevation":
        return bundled_map().table.set_index("fips")[[name]]
    if name == "tcc":
        remotes = [
            Remote(f"covariates/tcc_{year}.csv", f"{_CANOPY}/tcc_{year}.csv", partial(_canopy_defect, year))
            for year in CANOPY_YEARS
        ]
        covers = [_canopy(path.read_bytes())["tcc_mean"] for path in _fetch(name, remotes, progress)]
        return pd.concat(covers, axis=1, keys=CANOPY_YEARS)
    import pyogrio

    (path,) = _fetch(name, [_CLIMATE], progress)
    column = _CLIMATE_COLUMNS[name]
    table = pyogrio.read_dataframe(path, columns=["STATEFP", "COUNTYFP", column], read_geometry=False)
    return table.set_index(table["STATEFP"] + table["COUNTYFP"])[[column]]


def _fetch(name: str, remotes: list[Remote], progress: Progress | None) -> list[Path]:
    paths = []
    for done, remote in enumerate(remotes):
        if progress:
            progress(f"Getting {COVARIATES[name].title.lower()}", done, len(remotes))
        paths.append(kept_copy(remote))
    return paths


def _canopy(content: bytes) -> pd.DataFrame:
    kinds = {"GEOID": str, "year": int, "tcc_mean": float}
    return pd.read_csv(io.BytesIO(content), usecols=list(kinds), dtype=kinds).set_index("GEOID")


def _canopy_defect(year: int, path: Path) -> str | None:
    """Copies differ in their further columns and in Connecticut's rows, so no hash can stand for them."""
    try:
        content = path.read_bytes()
        table = _canopy(content)
    except OSError as error:
        return f"it cannot be read ({error.strerror})"
    except ValueError:
        return "it is not a table of GEOID, year and tcc_mean"
    counties = bundled_map().table.query("state != 'CT'")["fips"]
    if not content.endswith(b"\n") or not counties.isin(table.index).all():
        return "it is cut off, or lacks counties"
    if table.index.has_duplicates or (table["year"] != year).any():
        return f"it does not hold one row for each county in {year}"
    return None if table["tcc_mean"].between(0, 100).all() else "it holds values that are no percentages"
