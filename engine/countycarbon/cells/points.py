"""Which county or area holds each plot, from its longitude and latitude."""

import numpy as np
import shapely

from countycarbon.cells.numbers import numbers
from countycarbon.formats.table import Table
from countycarbon.geography.place_map import PlaceMap
from countycarbon.messages.wording import counted

# About 2 km: outlines are generalised, and FIA moves its public coordinates by up to 1.6 km.
REACH_DEGREES = 0.02
_BLOCK = 250_000  # A point takes hundreds of bytes.


def locate(table: Table, longitude: str, latitude: str, place_map: PlaceMap) -> np.ndarray:
    """Each row's position in the place map. A plot on a border goes to the place whose id sorts first."""
    x, y = numbers(table, longitude, ceiling=360), numbers(table, latitude, ceiling=90)
    advice = "Give decimal degrees, and check that the two columns are not swapped."
    table.refuse(~((x >= -180) & (x <= 360)), longitude, f"is not a longitude. {advice}")
    table.refuse(~(np.abs(y) <= 90), latitude, f"is not a latitude. {advice}")
    shapes, x_west = place_map.shapes(), np.where(x > 180, x - 360, x)
    blocks = [slice(start, start + _BLOCK) for start in range(0, len(x), _BLOCK)]
    found = [_holding(shapes, shapely.points(x_west[block], y[block])) for block in blocks]
    position, beside = map(np.concatenate, zip(*found, strict=True))
    outside = np.flatnonzero(beside)
    if (lost := position == len(shapes)).any():
        raise table.error(
            lost.argmax(),
            f"longitude {x[lost.argmax()]:g}, latitude {y[lost.argmax()]:g} lies outside every "
            f"{place_map.noun}. Check their signs (west is negative) and order, or remove such plots.",
            rows=int(lost.sum()),
        )
    if len(outside):
        table.reading.notes.warn(
            f"{table.label}: put {counted(len(outside), 'plot')} up to 2 km outside the map in the nearest "
            f"{place_map.noun}; the first is on {table.where(outside[0])}."
        )
    if place_map.bundled:
        table.reading.notes.info(
            "The bundled outlines are simplified, so a plot within a few hundred metres of a border may fall "
            "in the wrong county. A fips column avoids that."
        )
    return position


def _holding(shapes: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shape in reach of each point, or else their number, and whether the point lies outside all."""
    position = np.full(len(points), len(shapes))
    place, point = shapely.STRtree(points).query(shapes, predicate="intersects")
    np.minimum.at(position, point, place)
    outside = position == len(shapes)
    point, place = shapely.STRtree(shapes).query_nearest(points[outside], max_distance=REACH_DEGREES)
    np.minimum.at(position, np.flatnonzero(outside)[point], place)
    return position, outside
