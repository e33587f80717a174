"""The visitor's choices as text: how each is written in a link, and how it is checked when read.

Links and controls both speak this text, so nothing unchecked reaches the store.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import groupby
from math import isfinite
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

from countycarbon import Fit
from countycarbon.responses import UNITS
from countycarbon_dashboard.prepared import layers, parameters
from countycarbon_dashboard.prepared.basemap import Box, basemap
from countycarbon_dashboard.session.ranking import SORTABLE

# In kilometres: from a stand of trees to the Earth.
NARROWEST, WIDEST = 0.01, 50_000


class Choice(NamedTuple):
    """A parameter of the store. `read` raises ValueError for text that makes no sense for the fit."""

    attribute: str
    read: Callable[[str, Fit], Any]
    write: Callable[[Any, Fit], str] = lambda value, fit: str(value)


def _among(value: Any, options: Collection) -> Any:
    if value not in options:
        raise ValueError(value)
    return value


def _year(text: str, fit: Fit) -> int:
    return _among(int(text), fit.study.years)


def _layer(text: str, fit: Fit) -> str:
    return _among(text, layers.titles(fit))


def _yearly_layer(text: str, fit: Fit) -> str:
    return _among(text, [key for key in layers.titles(fit) if layers.is_yearly(key)])


def _sort(text: str, fit: Fit) -> str:
    _among(text.removeprefix("-"), SORTABLE)
    return text


def _threshold(text: str, fit: Fit) -> float:
    if not abs(value := float(text)) < 1e12:
        raise ValueError(text)
    return value


def _box(text: str, fit: Fit) -> Box:
    west, south, east, north = edges = tuple(map(float, text.split(",")))
    sides = (east - west, north - south)
    if not (all(map(isfinite, edges)) and all(NARROWEST <= side <= WIDEST for side in sides)):
        raise ValueError(text)
    map_west, map_south, map_east, map_north = basemap(fit.study).bounds
    if west > map_east or east < map_west or south > map_north or north < map_south:
        raise ValueError(text)
    return west, south, east, north


def _counties(text: str, fit: Fit) -> tuple[str, ...]:
    """Ids with commas between. "06001:06005" is a run of them. Unknown ids are left out."""
    areas = basemap(fit.study)
    if text in areas.position:
        return (text,)
    positions: dict[int, None] = {}
    for part in dict.fromkeys(text.split(",")[: len(areas.fips)]):
        ids = [unquote(end.strip()) for end in part.split(":", 1)]
        ids = [each.zfill(5) for each in ids] if fit.study.shapes is None else ids
        if all(each in areas.position for each in ids):
            positions |= dict.fromkeys(range(areas.position[ids[0]], areas.position[ids[-1]] + 1))
    return tuple(areas.fips[position] for position in positions)


def _write_counties(counties: Sequence[str], fit: Fit) -> str:
    """Runs keep the link short enough for a proxy when the lasso has caught half the country."""
    position, parts = basemap(fit.study).position, []
    for _, run in groupby(enumerate(counties), lambda pair: position[pair[1]] - pair[0]):
        ids = [quote(fips, safe="") for _, fips in run]
        parts += ids if len(ids) < 3 else [f"{ids[0]}:{ids[-1]}"]
    return ",".join(parts)


CHOICES: Mapping[str, Choice] = {
    "state": Choice("state", lambda text, fit: _among(text, basemap(fit.study).state_names)),
    "county": Choice("counties", _counties, _write_counties),
    "year": Choice("year", _year),
    "from": Choice("first", _year),
    "to": Choice("last", _year),
    "units": Choice("units", lambda text, fit: _among(text, UNITS)),
    "map1": Choice("map1", _layer),
    "map2": Choice("map2", _layer),
    "map3": Choice("map3", _layer),
    "layer": Choice("layer", _yearly_layer),
    "threshold": Choice("threshold", _threshold),
    "sort": Choice("sort", _sort),
    "table": Choice("table_page", lambda text, fit: _among(int(text), range(1, 100_000))),
    "zoom": Choice("zoom", _box, lambda box, fit: ",".join(map(str, box))),
    "drag": Choice("drag", lambda text, fit: _among(text, ("lasso", "pan"))),
    "trace": Choice("trace", lambda text, fit: _among(text, ("mu", *parameters.parameters(fit)))),
}
