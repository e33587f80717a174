"""A fit's tables as files that say what they are."""

import logging
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from countycarbon.errors import InputError
from countycarbon.results.labels import Labels
from countycarbon.results.regions import Regions, county_weights, members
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
        raise InputError("Parameters are on the model's own scale. Export them without other units.")


def write(
    frame: pd.DataFrame,
    table: str,
    path: Path,
    labels: Labels,
    units: str,
    regions: Regions | None,
    years: Sequence[int] | None,
) -> None:
    """Write one of `TABLES`, with columns at the end that say what it holds and how far to trust it."""
    study, quantity = labels.study, labels.quantity
    unit, caveats = quantity.unit(units), list(labels.caveats)
    if study.interpolated:
        caveats.append(f"Yearly values of {', '.join(study.interpolated)} are mostly interpolated.")
    if table == "regions":
        frame = frame.assign(total_unit=quantity.total_unit(units), area_basis=county_weights(labels)[1])
        for note in _about_totals(labels):
            log.warning("%s", note)
            caveats.append(note)
    if table == "parameters":
        unit = unit if quantity.is_carbon else "the model's own"
        caveats += ["Parameters are from before the scaling."] * bool(labels.settings.get("scaled"))
    pool = study.pool if quantity.is_carbon else ""
    for name, text in {"response": quantity.response, "pool": pool, "caveats": " ".join(caveats)}.items():
        while name in frame.columns.str.casefold():  # A covariate keeps its name.
            name = f"fit_{name}"
        frame = frame.assign(**{name: text})
    if table.endswith("trends"):
        span, unit = study.years if years is None else years, quantity.trend_unit(units)
        frame = frame.assign(first_year=span[0], last_year=span[-1])
    frame = frame.assign(
        model=labels.settings["model"],
        unit=unit,
        simulated=bool(study.simulated),
        converged=bool(labels.settings["converged"]),
    )
    if table_format(path) in SPATIAL and table != "parameters":
        frame = _with_outlines(frame, study, regions)
    write_table(frame, path, name=table.replace("-", "_"))


def _about_totals(labels: Labels) -> list[str]:
    notes = [labels.total_note] if labels.total_note else []
    if labels.quantity.total and labels.observed["value"].all():
        notes.append(
            "No plot is zero. If the plots are from forest only, these totals are too high: fit them with "
            "--response forest-carbon."
        )
    return notes


def _with_outlines(frame: pd.DataFrame, study: Study, regions: Regions | None) -> pd.DataFrame:
    import geopandas as gpd

    outlines = study.outlines().set_index("fips").geometry
    if "fips" in frame:
        shapes = outlines.loc[frame["fips"]].tolist()
    else:
        merged = {name: outlines.iloc[rows].union_all() for name, rows in members(study, regions).items()}
        shapes = [merged[name] for name in frame["region"]]
    return gpd.GeoDataFrame(frame, geometry=shapes, crs=outlines.crs)
