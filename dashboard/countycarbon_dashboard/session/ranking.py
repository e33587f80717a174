"""The table of counties: sorted by any column, a page at a time."""

from typing import Any, NamedTuple

import numpy as np

from countycarbon_dashboard.prepared import tables
from countycarbon_dashboard.session.selection import Selection

ROWS = 10
YEARLY = ("mean", "lower", "upper", "sd", "n", "direct_mean")
EVIDENCE = ("revisit_mean", "revisit_lower", "revisit_upper", "revisit_plots", "uneven_years")
SORTABLE = ("county", "mean", "sd", "n", "direct_mean", "trend", "p_increase")


class TablePage(NamedTuple):
    """The rows of page `number` out of `pages`, counted from 1."""

    rows: list[dict[str, Any]]
    number: int
    pages: int
    column: str
    descending: bool
    has_revisits: bool


def table_page(selection: Selection, sort: str, number: int | None) -> TablePage:
    """A page of the table; by default the one with the chosen county. "-mean" sorts by mean, descending."""
    basemap, estimates = selection.basemap, tables.estimates(selection.fit, selection.units)
    columns = {name: estimates[name][basemap.rows, selection.year_index] for name in YEARLY}
    if len(selection.years) > 1:
        trends = tables.trends(selection.fit, selection.period, selection.units)
        sources = {"trend": "mean", "p_increase": "p_increase", "significant": "significant"}
        sources |= {name: name for name in EVIDENCE}
        columns |= {name: trends[source].to_numpy()[basemap.rows] for name, source in sources.items()}
    columns["borrowed"] = tables.borrowed(selection.fit)[basemap.rows]
    column, descending = sort.lstrip("-"), sort.startswith("-")
    key = columns.get(column, basemap.alphabetical_rank)
    order = np.argsort(-key if descending else key, kind="stable")
    count = -(-len(order) // ROWS)
    if number is None:
        number = int(np.flatnonzero(order == basemap.position[selection.counties[0]])[0]) // ROWS + 1
    number = min(number, count)
    rows = [
        {"fips": basemap.fips[i], "label": basemap.labels[i]}
        | {name: values[i] for name, values in columns.items()}
        for i in order[(number - 1) * ROWS : number * ROWS]
    ]
    return TablePage(rows, number, count, column, descending, bool(np.any(columns.get("revisit_plots", 0))))
