"""Giving a table's columns the names that they are used by."""

import re
from collections.abc import Iterable
from dataclasses import replace

from countycarbon.formats import column_names
from countycarbon.formats.column_names import key
from countycarbon.formats.dated_names import dated_names
from countycarbon.formats.table import Reading, Table


def named(table: Table) -> Table:
    """Drop the columns that have neither name nor content, and name the other nameless ones."""
    frame = table.frame
    keep = [bool(name) or bool((column != "").any()) for name, column in frame.items()]
    titles = [" ".join(name.split()) or f"Unnamed: {position}" for position, name in enumerate(frame)]
    return replace(table, frame=frame.set_axis(titles, axis=1).loc[:, keep])


def renamed(table: Table, file_stem: str) -> Table:
    """Apply `--column` to the columns, and to the names in a column of attributes.

    Columns that are named by their year alone go by the name of the file, or by tcc if that says canopy.
    """
    canopy = re.search("tcc|canopy", table.label, re.IGNORECASE)
    unnamed = "tcc" if canopy else re.sub(r"[\W_]*\d{4,}", "", file_stem).strip("_- ") or "value"
    titles = _titles(table.frame, table.reading, unnamed)
    taken = {key(title) for title in titles.values()}
    keep = [name in titles or key(name) not in taken for name in table.frame]
    table = replace(table, frame=table.frame.loc[:, keep].rename(columns=titles), unnamed=unnamed)
    if table.reading.columns and (attribute := table.find(column_names.ATTRIBUTE)):
        codes, texts = table.names_in(attribute)
        if titles := _titles(texts, table.reading, unnamed):
            cells = [titles.get(texts[code], texts[code]) for code in codes]
            return replace(table, frame=table.frame.assign(**{attribute: cells}))
    return table


def _titles(names: Iterable[str], reading: Reading, unnamed: str) -> dict[str, str]:
    """The new name of each that `--column` names, whole or without its date (canopy_2008, canopy_2009)."""
    names = list(names)
    titles: dict[str, str] = {}
    for ours, yours in reading.columns.items():
        form = re.compile(rf"{re.escape(yours)}(?:[\W_]?(\d{{4}}))?", re.IGNORECASE)
        matches = filter(None, map(form.fullmatch, names))
        found = {match[0]: f"{ours}_{match[1]}" if match[1] else ours for match in matches}
        for name, (stem, year, within) in dated_names(names, alone=[yours]).items():
            if (stem or unnamed).casefold() == yours.casefold():
                found[name] = f"{ours}_{year}{within}"
        if found:
            reading.renamed.add(ours)
        titles |= found
    return titles
