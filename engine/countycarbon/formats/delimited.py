"""Text tables: any common encoding, delimiter and line ending."""

import codecs
import csv
import io
import json
import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice, zip_longest

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from countycarbon.errors import InputError
from countycarbon.formats import headers, limits
from countycarbon.formats.table import PADDING, Reading, Table
from countycarbon.formats.text_columns import REPEATED, TEXT, release
from countycarbon.messages.notes import Notes

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp949"]
_DELIMITERS = ",;\t| "
_HEAD_BYTES = 1 << 20
_TAIL_BYTES = 1 << 12
_BATCH_ROWS = 50_000
_LARGE_BYTES = 1 << 25
_REPEATS = 4


def read_delimited(data: bytes, label: str, reading: Reading) -> Table:
    """The table in the bytes of a text file."""
    data = _as_utf8(data, label, reading.notes).removeprefix(codecs.BOM_UTF8)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = _from_json_rows(data)
    if b"\0" in data or re.match(rb"\s*(<!doctype|<html|<\?xml|%PDF|[{\[]\s*[{\"])", data, re.IGNORECASE):
        raise InputError(f"{label} is not a table. Save it as CSV, TSV, Excel or Parquet.")
    limits.check(data.count(b"\n"), limits.ROWS, "lines", label)
    # Earth Engine writes whole outlines into one cell.
    csv.field_size_limit(max(csv.field_size_limit(), limits.FILE_BYTES))
    delimiter, head, found = _sniff(data, label, reading)
    position = found.position
    header_line, header = head[position][0], list(found.joined) or head[position][1]
    limits.check(len(header), limits.COLUMNS, "columns", label)
    start = 0
    for _ in range(header_line):
        start = data.find(b"\n", start) + 1 or len(data)
    if _has_row_names(header, [row for _, row in head[position + 1 : -1] if row], data[start : start + 1]):
        header = ["", *header]
    schema = _schema(data, start, delimiter, len(header))
    cells, lines = _cells(data, start, delimiter, schema, label, header_line)
    del data
    release()
    above = [row for _, row in head[:position] if not row or not row[0].lower().startswith("sep=")]
    frame = headers.body(cells.rename_columns(header), lines + header_line, above, label, reading.notes)
    del cells
    release()
    return Table(frame=frame, label=label, reading=reading, delimiter=delimiter)


def _from_json_rows(data: bytes) -> bytes:
    """As CSV, if it is a JSON list of rows, as the Census Bureau's API gives them. Else unchanged."""
    if len(data) > _LARGE_BYTES or not re.match(rb'\s*\[\s*\[\s*"', data):
        return data
    text = io.StringIO()
    try:
        csv.writer(text, lineterminator="\n").writerows(json.loads(data))
        return text.getvalue().encode()
    except (ValueError, RecursionError, csv.Error):
        return data


def _as_utf8(data: bytes, label: str, notes: Notes) -> bytes:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    start = data[:200]
    if encoding is None and start.count(0) > len(start) / 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if encoding is None and (data.isascii() or b"\0" in data):
        return data
    try:
        return _recoded(data, encoding or "utf-8", "strict")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{label} is not a table, or is cut off. Save it again as CSV UTF-8.") from error
    encoding = _code_page(data)
    notes.info(f"{label} is not UTF-8 and was read as {encoding}. If names look wrong, save it as CSV UTF-8.")
    return _recoded(data, encoding, "replace")


def _recoded(data: bytes, encoding: str, errors: str) -> bytes:
    """As UTF-8, a block at a time: decoded whole, a file can take four times its size."""
    blocks = (data[start : start + _HEAD_BYTES] for start in range(0, len(data), _HEAD_BYTES))
    recoded = io.BytesIO()
    recoded.writelines(text.encode() for text in codecs.iterdecode(blocks, encoding, errors))
    return recoded.getvalue()


def _code_page(data: bytes) -> str:
    """The Western code page, unless the file has whole words that are not ASCII."""
    if not re.search(rb"[\x80-\xff]{4}", data):
        return _CODE_PAGES[0]
    from charset_normalizer import from_bytes

    sample = b" ".join(match[0] for match in islice(re.finditer(rb"[\x80-\xff][ A-\xff]*", data), 2000))
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else _CODE_PAGES[0]


def _sniff(
    data: bytes, label: str, reading: Reading
) -> tuple[str, list[tuple[int, list[str]]], headers.Header]:
    """The delimiter that gives the best header, the first lines and rows, and which is the header."""
    lines = data[:_HEAD_BYTES].decode(errors="ignore").split("\n")[: headers.SEARCHED_ROWS]
    found: list[tuple[headers.Header, str, list[tuple[int, list[str]]]]] = []
    for delimiter in _DELIMITERS:
        reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
        rows = [(reader.line_num, row) for row in reader]
        header = headers.find_header([row for _, row in rows], reading.known)
        # Split at spaces, any title would pass for a header, and so would a name of several words.
        if header and (
            delimiter != " " or not any(_is_table(best, split, header) for best, _, split in found)
        ):
            found.append((header, delimiter, rows))
    if not found:
        raise InputError(f"{label} is empty. Save it again.")
    header, delimiter, rows = max(found, key=lambda candidate: (candidate[0].filled > 1, *candidate[0][:2]))
    return delimiter, rows, header


def _is_table(header: headers.Header, rows: list[tuple[int, list[str]]], spaced: headers.Header) -> bool:
    """Whether a delimiter gives a header of known names, or one that is split like the next row."""
    (_, own), *below = rows[header.position : header.position + 2]
    following = below[0][1] if below else []
    heads = header.position == spaced.position or (
        headers.has_values(following) and not headers.has_values(own)
    )
    return header.filled > 1 and bool(header.recognised or (heads and len(following) == len(own)))


def _has_row_names(header: list[str], rows: list[list[str]], first_byte: bytes) -> bool:
    """Whether each row starts with a name or number that has no header, as in R's write.table."""
    if not rows or any(len(row) != len(header) + 1 for row in rows) or not any(row[-1] for row in rows):
        return False
    names = [row[0] for row in rows]
    counted = names == [str(number + 1) for number in range(len(rows))]
    return counted or (first_byte == b'"' and len(set(names)) == len(names) > 1)


def _schema(data: bytes, start: int, delimiter: str, width: int) -> pa.Schema:
    """How to hold each column. In a large file, one whose first cells repeat holds each only once."""
    types = [TEXT] * width
    if len(data) > _LARGE_BYTES:
        text = io.StringIO(data[start : start + _HEAD_BYTES].decode(errors="ignore"))
        rows = [row for row in csv.reader(text, delimiter=delimiter, skipinitialspace=True) if row]
        columns = islice(zip_longest(*rows), width)
        for position, cells in enumerate(columns):
            if len(set(cells)) * _REPEATS <= len(cells):
                types[position] = REPEATED
    return pa.schema([(str(position), held) for position, held in enumerate(types)])


def _cells(
    data: bytes, start: int, delimiter: str, schema: pa.Schema, label: str, offset: int
) -> tuple[pa.Table, pd.Index]:
    """The cells from `start` on, and their lines. Footnotes at the end do not slow down all the rest."""
    for tail_bytes in () if delimiter == " " else (0, _TAIL_BYTES):
        end = data.rfind(b"\n", start, max(len(data) - tail_bytes, 0)) + 1
        if end and (bulk := _regular(data, start, end, delimiter, schema)) is not None:
            tail, lines = _irregular(data, end, delimiter, schema, label, offset + len(bulk))
            numbers = pd.RangeIndex(1, len(bulk) + 1)
            numbers = numbers.append(lines + len(bulk)) if len(lines) else numbers
            return pa.concat_tables([bulk, tail]), numbers
    return _irregular(data, start, delimiter, schema, label, offset)


def _regular(data: bytes, start: int, end: int, delimiter: str, schema: pa.Schema) -> pa.Table | None:
    """The fast way, if every line is one row of the header's width."""
    try:
        cells = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[start:end]),
            # Other threads would keep the memory that they have used.
            pyarrow.csv.ReadOptions(
                column_names=schema.names, block_size=1 << 22, use_threads=len(data) <= _LARGE_BYTES
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=schema),
        )
    except pa.ArrowInvalid:
        return None
    # An open quotation mark swallows line ends, and with them perhaps whole rows.
    whole = len(cells) == data.count(b"\n", start, end) and "\n" not in cells[-1][-1].as_py()
    return cells if whole else None


def _irregular(
    data: bytes, start: int, delimiter: str, schema: pa.Schema, label: str, offset: int
) -> tuple[pa.Table, pd.Index]:
    """The careful way, for short rows, trailing delimiters and cells of several lines."""
    rows = _rows(data, start, delimiter, len(schema), label, offset)
    tables, lines = [schema.empty_table()], [np.zeros(0, np.int32)]
    while batch := list(islice(rows, _BATCH_ROWS)):
        numbers, *columns = zip(*batch, strict=True)
        tables.append(pa.table(columns, schema=schema))
        lines.append(np.array(numbers, np.int32))
    numbered = np.concatenate(lines)
    unbroken = not len(numbered) or numbered[-1] == len(numbered)
    return pa.concat_tables(tables), pd.RangeIndex(1, len(numbered) + 1) if unbroken else pd.Index(numbered)


def _rows(data: bytes, start: int, delimiter: str, width: int, label: str, offset: int) -> Iterator[list]:
    """Each row's line number followed by exactly `width` cells."""
    file = io.BytesIO(data)
    file.seek(start)
    text: Iterable[str] = io.TextIOWrapper(file, encoding="utf-8", newline="")
    if delimiter != " " and data.find(b'" ', start) >= 0:
        text = map(partial(re.compile(rf'" +(?={re.escape(delimiter)}|$)').sub, '"'), text)
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            if len(row) > width and any(cell.strip(PADDING) for cell in row[width:]):
                if not headers.REMARK.match(row[0]):
                    raise InputError(
                        f"{label}, line {line + offset}: {len(row)} cells, but the header has {width}. Put "
                        f"quotation marks around any cell that holds '{delimiter}', or name every column."
                    )
                row = [" ".join(row)]
            yield [line, *row[:width], *[""] * (width - len(row))]
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{label}, line {line + offset}: a quotation mark is not closed at the end of "
            "its cell. Correct it."
        ) from error
