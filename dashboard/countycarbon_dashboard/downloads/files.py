"""Which files are on offer, what they are called, and how each is made."""

import io
import re
import shutil
import tempfile
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import IO

from countycarbon import InputError
from countycarbon_dashboard import wording
from countycarbon_dashboard.session.selection import Selection

TABLES = {
    "estimates": "Estimates",
    "trends": "Trends",
    "regions": "Region by year",
    "region-trends": "Region trend",
    "parameters": "Parameters",
}
FORMATS = {"csv": "CSV", "xlsx": "Excel", "parquet": "Parquet", "gpkg": "GeoPackage", "geojson": "GeoJSON"}
SPATIAL = ("gpkg", "geojson")
PICTURES = {
    "maps": "Maps",
    "county": "Figure",
    "all_years": "All years",
    "region": "Region",
    "model": "Model",
}
REPORT, FIT = "report.html", "fit.nc"


def table_formats(selection: Selection) -> dict[str, list[str]]:
    """The formats in which each table can be had."""
    return {
        table: [suffix for suffix in FORMATS if table != "parameters" or suffix not in SPATIAL]
        for table in TABLES
        if len(selection.years) > 1 or not table.endswith("trends")
    }


def offered(selection: Selection) -> set[str]:
    """The keys of all downloads, such as "estimates.csv"."""
    tables = {
        f"{table}.{suffix}" for table, suffixes in table_formats(selection).items() for suffix in suffixes
    }
    return tables | {f"{picture}.png" for picture in PICTURES} | {REPORT, FIT}


def file_name(selection: Selection, key: str) -> str:
    """A name that tells the data, the quantity, the model and the caveats, in safe characters."""
    what, suffix = key.split(".")
    if key == REPORT or (what == "county" and len(selection.counties) == 1):
        subject = selection.label(selection.counties[0])
    else:
        subject = selection.fit.study.name
    caveats = [caveat.removesuffix(" data") for caveat in wording.caveats(selection.fit)]
    quantity = selection.fit.quantity
    unusual = [quantity.response] * (quantity.response != "carbon")
    unusual += [quantity.pool] * (quantity.is_carbon and quantity.pool != "live")
    parts = [_plain(part)[:40] for part in (subject, what, *unusual, selection.fit.model, *caveats)]
    return f"{'_'.join(filter(None, parts))}.{suffix}"


def make(selection: Selection, key: str) -> IO[bytes]:
    """One of `offered(selection)`, open for reading. This can take seconds, so call it on a thread."""
    # Matplotlib takes long to import, and most visits need no picture.
    from countycarbon_dashboard.downloads import pictures, report

    what, suffix = key.split(".")
    if key == REPORT:
        return io.BytesIO(report.report(selection))
    if suffix == "png":
        return io.BytesIO(pictures.png(getattr(pictures, what)(selection)))
    return _written(key, selection.fit.save if key == FIT else lambda path: _export(selection, what, path))


def _export(selection: Selection, table: str, path: Path) -> None:
    regions = None
    if table.startswith("region") and (selection.picked or selection.state):
        regions = {selection.region_name: selection.region}
    selection.fit.export(
        table,
        path,
        units="Mg/ha" if table == "parameters" else selection.units,
        regions=regions,
        years=selection.period if table.endswith("trends") else None,
    )


def _written(name: str, write: Callable[[Path], None]) -> IO[bytes]:
    """What `write` puts at a path, in a file that disappears when it is closed."""
    path = Path(name)
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            write(path := Path(folder) / name)
            copy = tempfile.TemporaryFile()  # noqa: SIM115
            with path.open("rb") as original:
                shutil.copyfileobj(original, copy)
    except (InputError, OSError) as error:
        reason = getattr(error, "strerror", None) or str(error)
        raise InputError(reason.replace(str(path), f"{name} on the server")) from error
    copy.seek(0)
    return copy


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "-", letters.lower()).strip("-")
