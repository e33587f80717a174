"""A fit's tables as files that say what they are."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from countycarbon.errors import InputError
from countycarbon.results.regions import Regions, members
from countycarbon.results.table_files import SPATIAL, table_format, write_table
from countycarbon.study.study import Study

log = logging.getLogger("countycarbon")

TABLES = ("estimates", "trends", "parameters", "regions", "region-trends")


def check(table: str, path: Path, units: str, regions: Regions | None, years: Sequence[int] | None) -> None:
    """Refuse a request that makes no sense, before its table is computed."""
    table_format(path)
    if table not in TABLES:
        raise InputError(f"There is no table {table!r}. Choose from {', '.join(TABLES)}.")
    if regions is not None and not table.startswith("region"):
        raise InputError(f"Regions apply to the tables regions and region-trends, not to {table}.")
    if years is not None and not table.endswith("trends"):
        raise InputError(f"A pair of years applies to the tables trends and region-trends, not to {table}.")
    if table == "parameters" and units != "Mg/ha":
        raise InputError("Parameters are on the model's own scale, Mg/ha. Export them without other units.")


def write(
    frame: pd.DataFrame,
    table: str,
    path: Path,
    study: Study,
    settings: Mapping[str, Any],
    units: str,
    regions: Regions | None,
    years: Sequence[int] | None,
) -> None:
    """Write one of `TABLES`, with columns at the end that name the model, the unit and the caveats."""
    if trend := table.endswith("trends"):
        span = study.years if years is None else years
        frame = frame.assign(first_year=span[0], last_year=span[-1])
    if table == "regions":
        area = "land area" if study.shapes is None else "area of the outlines"
        frame = frame.assign(total_unit="Tg", area_basis=f"{area}, forested or not")
        if study.plots["carbon"].all():
            log.warning("No plot is zero. If the plots are from forest only, these totals are too high.")
    frame = frame.assign(
        model=settings["model"],
        unit=f"{units}/year" if trend else units,
        simulated=bool(study.simulated),
        converged=bool(settings["converged"]),
    )
    if table_format(path) in SPATIAL and table != "parameters":
        frame = _with_outlines(frame, study, regions)
    write_table(frame, path, name=table.replace("-", "_"))


def _with_outlines(frame: pd.DataFrame, study: Study, regions: Regions | None) -> pd.DataFrame:
    import geopandas as gpd

    outlines = study.outlines().set_index("fips").geometry
    if "fips" in frame:
        shapes = outlines.loc[frame["fips"]].tolist()
    else:
        merged = {name: outlines.iloc[rows].union_all() for name, rows in members(study, regions).items()}
        shapes = [merged[name] for name in frame["region"]]
    return gpd.GeoDataFrame(frame, geometry=shapes, crs=outlines.crs)
