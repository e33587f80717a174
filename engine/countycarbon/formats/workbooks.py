"""Spreadsheets: Excel's formats and OpenDocument."""

import re
import zipfile
import zlib
from itertools import zip_longest
from pathlib import Path

import pandas as pd
import pyarrow as pa
import python_calamine as calamine

from countycarbon.errors import InputError
from countycarbon.formats import limits
from countycarbon.formats.column_names import key
from countycarbon.formats.headers import SEARCHED_ROWS, Header, body, find_header
from countycarbon.formats.table import Reading, Table, plain
from countycarbon.messages.wording import listing


def read_workbook(path: Path, role: str, reading: Reading) -> Table:
    """The one sheet that holds a table; of several, the one the user chose or that is named for `role`."""
    try:
        _check_extent(path)
        with path.open("rb") as file, calamine.CalamineWorkbook.from_filelike(file) as book:
            sheets = {
                sheet.name: book.get_sheet_by_name(sheet.name)
                for sheet in book.sheets_metadata
                if sheet.typ == calamine.SheetTypeEnum.WorkSheet
            }
    except (calamine.CalamineError, zipfile.BadZipFile, zlib.error, OSError) as error:
        raise InputError(
            f"{path.name} cannot be opened as a workbook; it may be damaged or have a "
            "password. Save it again."
        ) from error
    tops = {name: _texts(sheet, SEARCHED_ROWS) for name, sheet in sheets.items()}
    headers = {name: header for name, top in tops.items() if (header := find_header(top, reading.known))}
    name = _choose(headers, tops, path.name, role, reading)
    rows, position = _texts(sheets[name], None), headers[name].position
    names = list(headers[name].joined) or rows[position]
    columns = list(zip_longest(*rows[position:], fillvalue=""))
    cells = pa.table([pa.array(column[1:], pa.string()) for column in columns], names=names)
    numbers = pd.RangeIndex(position + 2, len(rows) + 1)
    label = path.name if len(sheets) == 1 else f"{path.name} (sheet {name})"
    return Table(
        frame=body(cells, numbers, rows[:position], label, reading.notes),
        label=label,
        reading=reading,
    )


def _texts(sheet: calamine.CalamineSheet, rows: int | None) -> list[list[str]]:
    if not sheet.height:
        return []
    return [[plain(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False, nrows=rows)]


def _choose(
    headers: dict[str, Header], tops: dict[str, list[list[str]]], label: str, role: str, reading: Reading
) -> str:
    if not headers:
        raise InputError(f"{label} is empty. Save it again.")
    for wanted in (role, reading.sheet):
        if chosen := [name for name in headers if wanted and key(name) == key(wanted)]:
            return chosen[0]
    data = [name for name in headers if not _describes(name, headers, tops)] or list(headers)
    tables = [name for name in data if headers[name].recognised and headers[name].filled > 1] or data[:1]
    if len(tables) > 1 or (reading.sheet and len(data) > 1):
        raise InputError(
            f"{label} has several sheets: {listing(headers)}. Choose one with --sheet, or name it '{role}'."
        )
    return tables[0]


def _describes(name: str, headers: dict[str, Header], tops: dict[str, list[list[str]]]) -> bool:
    """Whether a sheet is about the data: it holds no numbers, or lists another sheet's columns."""
    rows = tops[name][headers[name].position + 1 :]
    if not any(re.fullmatch(r"[-+]?[\d.,]+%?", cell) for row in rows for cell in row):
        return True
    lists = [set(map(key, column)) for column in zip(*tops[name], strict=False)]
    for other, header in headers.items():
        names = {key(cell) for cell in tops[other][header.position] if not key(cell).isdecimal()} - {""}
        if other != name and any(len(names & listed) >= max(2, len(names) / 2) for listed in lists):
            return True
    return False


def _check_extent(path: Path) -> None:
    """A sheet is held as one block, so a single stray cell in a far corner could exhaust memory."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            with archive.open(member) as file:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"', file.read(4096))
            if corner:
                width = sum((letter - 64) * 26**power for power, letter in enumerate(corner[1][::-1]))
                advice = "Copy the table to a new workbook, or save it as CSV."
                limits.check(
                    width * int(corner[2]), limits.SHEET_CELLS, "cells in a sheet", path.name, advice
                )
