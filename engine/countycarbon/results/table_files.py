"""Writing any table in the format that its file name asks for."""

import csv
import io
import json
from collections.abc import Callable
from os import PathLike
from pathlib import Path

import pandas as pd

from countycarbon.errors import InputError
from countycarbon.files.atomic import replacing

SPATIAL = (".gpkg", ".geojson")
SUFFIXES = (".csv", ".parquet", ".xlsx", *SPATIAL)
EXCEL_ROWS = 1_048_575
# What a spreadsheet would run: text that starts like a formula, unless it is just a number.
FORMULA = r"^(?![+-]?\d+(?:\.\d+)?\Z)(?=\s*[=+\-@]|[\t\r])"


def table_format(path: str | PathLike[str]) -> str:
    """The suffix that picks a table's format, refused if it is not one that can be written."""
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"Cannot tell which format {path} should have. End it in {', '.join(SUFFIXES)}.")
    return suffix


def write_table(frame: pd.DataFrame, path: str | PathLike[str], *, name: str = "table") -> None:
    """Write a table atomically, without its index.

    `name` is that of its sheet or layer. A `geometry` column must be in longitude and latitude.
    """
    suffix = table_format(path)
    if suffix == ".xlsx" and len(frame) > EXCEL_ROWS:
        raise InputError(
            f"{path} would have {len(frame):,} rows and Excel holds {EXCEL_ROWS:,}. Use .csv or .parquet."
        )
    with replacing(Path(path), rescue=True) as scratch:
        if suffix == ".csv":
            _write_csv(frame, scratch)
        elif suffix == ".parquet":
            frame.to_parquet(scratch, index=False)
        elif suffix == ".xlsx":
            scratch.write_bytes(_workbook(frame, name))
        elif suffix == ".gpkg":
            scratch.write_bytes(_geopackage(frame, name))
        else:
            _write_geojson(frame, scratch)


def _write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write UTF-8, with an apostrophe before any text that a spreadsheet would take for a formula."""
    safe = frame.copy(deep=False)
    quoting: int = csv.QUOTE_MINIMAL
    texts = [pd.Series(frame.columns, dtype=object)]
    for column in frame.columns:
        if not pd.api.types.is_numeric_dtype(frame[column]):
            values = pd.Series([v for v in frame[column].unique() if isinstance(v, str)], dtype=object)
            texts.append(values)
            if changes := _defused(values):
                safe[column] = frame[column].astype(object).map(lambda v, to=changes: to.get(v, v))
    # Unquoted, these would start a new cell or row in a spreadsheet with other regional settings.
    if any(text.str.contains("[;\t\r]").any() for text in texts):
        quoting = csv.QUOTE_NONNUMERIC
    safe = safe.rename(columns=_defused(texts[0]))
    safe.to_csv(path, index=False, encoding="utf-8", lineterminator="\n", quoting=quoting)


def _defused(texts: pd.Series) -> dict[str, str]:
    return {text: f"'{text}" for text in texts[texts.str.contains(FORMULA).astype(bool)]}


def _workbook(frame: pd.DataFrame, name: str) -> bytes:
    """An Excel workbook in which each cell's type is stated, so that text is never a formula or link."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        sheet, bold = book.add_worksheet(name), book.add_format({"bold": True})
        sheet.freeze_panes(1, 0)
        for column, (title, values) in enumerate(frame.reset_index(drop=True).items()):
            sheet.write_string(0, column, str(title), bold)
            defined = values.dropna()
            write: Callable[..., int]
            if pd.api.types.is_bool_dtype(values):
                write, width = sheet.write_boolean, 0
            elif pd.api.types.is_numeric_dtype(values):
                write, width = sheet.write_number, 0
            else:
                defined = defined.astype(str)
                write, width = sheet.write_string, max(map(len, defined.unique()), default=0)
            sheet.set_column(column, column, min(max(width, len(str(title)), 9) + 2, 50))
            for row, value in zip(defined.index.tolist(), defined.tolist(), strict=True):
                write(row + 1, column, value)
    return content.getvalue()


def _geopackage(frame: pd.DataFrame, name: str) -> bytes:
    """A GeoPackage, built in memory: GDAL gives some file names a meaning, and may miss a full disk."""
    import pyogrio

    content = io.BytesIO()
    # Version 1.2 is the last that older GIS programs open without a warning.
    pyogrio.write_dataframe(
        frame.reset_index(drop=True), content, layer=name, driver="GPKG", dataset_options={"VERSION": "1.2"}
    )
    return content.getvalue()


def _write_geojson(frame: pd.DataFrame, path: Path) -> None:
    """Stream RFC 7946 features. An outline that recurs every year is encoded once, unlike in GDAL."""
    import shapely

    shapes = frame["geometry"].tolist() if "geometry" in frame else [None] * len(frame)
    encoded = {
        key: shapely.to_geojson(shapely.orient_polygons(shape)) or "null"
        for key, shape in {id(shape): shape for shape in shapes}.items()
    }
    values = pd.DataFrame(frame).drop(columns="geometry", errors="ignore")
    rows = values.astype(object).where(values.notna(), None).to_dict("records")
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write('{"type": "FeatureCollection", "features": [')
        for index, (row, shape) in enumerate(zip(rows, shapes, strict=True)):
            file.write(",\n" if index else "\n")
            file.write(
                f'{{"type": "Feature", "properties": {json.dumps(row)}, "geometry": {encoded[id(shape)]}}}'
            )
        file.write("\n]}\n")
