"""The table of counties: sorted by any column, a page at a time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from countycarbon_dashboard.prepared import tables

if TYPE_CHECKING:
    from countycarbon_dashboard.session.selection import Scene

ROWS = 10
YEARLY = ("mean", "lower", "upper", "sd", "n", "direct_mean")
SORTABLE = ("county", "mean", "sd", "n", "direct_mean", "trend", "p_increase")


class TablePage(NamedTuple):
    """The rows of page `number` out of `pages`, counted from 1."""

    rows: list[dict[str, Any]]
    number: int
    pages: int
    column: str
    descending: bool


def table_page(scene: Scene, sort: str, number: int | None) -> TablePage:
    """A page of the table; by default the one with the chosen county. "-mean" sorts by mean, descending."""
    atlas, estimates = scene.atlas, tables.estimates(scene.fit, scene.units)
    columns = {name: estimates[name][atlas.rows, scene.year_index] for name in YEARLY}
    if len(scene.years) > 1:
        trends = tables.trends(scene.fit, scene.period, scene.units)
        sources = {"trend": "mean", "p_increase": "p_increase", "significant": "significant"}
        columns |= {name: trends[source].to_numpy()[atlas.rows] for name, source in sources.items()}
    column, descending = sort.lstrip("-"), sort.startswith("-")
    key = columns.get(column, atlas.alphabetical_rank)
    order = np.argsort(-key if descending else key, kind="stable")
    count = -(-len(order) // ROWS)
    if number is None:
        number = int(np.flatnonzero(order == atlas.position[scene.counties[0]])[0]) // ROWS + 1
    number = min(number, count)
    rows = [
        {"fips": atlas.fips[i], "label": atlas.labels[i]}
        | {name: values[i] for name, values in columns.items()}
        for i in order[(number - 1) * ROWS : number * ROWS]
    ]
    return TablePage(rows, number, count, column, descending)
