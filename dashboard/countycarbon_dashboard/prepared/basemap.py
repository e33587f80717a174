"""A study's outlines, projected and simplified for drawing. Coordinates are in kilometres."""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakValueDictionary

import numpy as np
import pandas as pd
import shapely

from countycarbon import Study
from countycarbon_dashboard.prepared.caching import per_object

Box = tuple[float, float, float, float]

# Detail under this share of a map's diagonal is dropped: 2 km for the nation, 0.5 km for California.
DETAIL = 1 / 2600


@dataclass(frozen=True, eq=False)
class Basemap:
    """The areas on one map: all of a study's, or one state's.

    Attributes:
        rows: their positions in `study.counties`.
        names: in full, as in "Tuolumne County, California".
        labels: for lists and tooltips, as in "Tuolumne, CA"; no two are the same.
        state_names: by code, for the states that they lie in.
    """

    rows: np.ndarray
    fips: list[str]
    names: list[str]
    labels: list[str]
    states: np.ndarray
    state_names: dict[str, str]
    shapes: np.ndarray

    @cached_property
    def position(self) -> dict[str, int]:
        """Each area's place in this basemap, by its id."""
        return {fips: position for position, fips in enumerate(self.fips)}

    @cached_property
    def alphabetical_rank(self) -> np.ndarray:
        """Each area's place in the order of the labels."""
        return np.argsort(np.argsort([label.casefold() for label in self.labels]))

    def find(self, text: str, state: str) -> str | None:
        """The area with this id, or else the one whose name fits the text best, preferably in `state`."""
        if text in self.position:
            return text
        wanted = text.strip().casefold()
        matches = [
            (name.casefold().find(wanted), self.states[index] != state, len(name), index)
            for names in (self.labels, self.names)
            for index, name in enumerate(names)
            if wanted in name.casefold()
        ]
        return self.fips[min(matches)[-1]] if wanted and matches else None

    @cached_property
    def bounds(self) -> Box:
        """West, south, east and north."""
        west, south, east, north = shapely.total_bounds(self.shapes).tolist()
        return west, south, east, north

    @property
    def is_tall(self) -> bool:
        """Whether the map leaves room for its legend at the side rather than below."""
        west, south, east, north = self.bounds
        return east - west < 1.25 * (north - south)

    @cached_property
    def centres(self) -> np.ndarray:
        """A point inside each area."""
        return shapely.get_coordinates(shapely.point_on_surface(self.shapes)).astype(np.float32)

    @cached_property
    def packed(self) -> dict[str, np.ndarray]:
        """The outlines as flat arrays, which cost far less to send than a list for every ring."""
        multipolygons = [shapely.MultiPolygon(shapely.get_parts(shape)) for shape in self.shapes]
        _, points, offsets = shapely.to_ragged_array(multipolygons)
        rings, polygons, areas = (offset.astype(np.int32) for offset in offsets)
        x, y = np.ascontiguousarray(points.T, dtype=np.float32)
        return {"x": x, "y": y, "rings": rings, "polygons": polygons, "areas": areas}

    @cached_property
    def state_shapes(self) -> dict[str, shapely.Geometry]:
        """Each state's outline. Areas without a state make up the state ""."""
        return {
            state: shapely.union_all(shapely.make_valid(self.shapes[self.states == state]))
            for state in dict.fromkeys(self.states)
        }

    def in_state(self, fips: str) -> tuple[shapely.Geometry, shapely.Geometry]:
        """The outline of an area's state, and its own."""
        return self.state_shapes[self.states[self.position[fips]]], self.shapes[self.position[fips]]

    @cached_property
    def borders(self) -> np.ndarray:
        """The x and the y of all state borders, as one line with gaps."""
        rings = shapely.get_rings(shapely.get_parts(list(self.state_shapes.values())))
        gap = np.full((1, 2), np.nan)
        points = np.concatenate([part for ring in rings for part in (shapely.get_coordinates(ring), gap)])
        return np.ascontiguousarray(points.T, dtype=np.float32)


class _Geography:
    """Projected outlines in full detail, shared by all studies of the same areas."""

    def __init__(self, study: Study) -> None:
        outlines = study.outlines()
        if study.shapes is None:
            projection = "EPSG:5070"
        else:
            points = shapely.get_coordinates(outlines.representative_point())
            # The mean of directions also suits areas on both sides of the 180th meridian.
            longitude = np.angle(np.exp(1j * np.radians(points[:, 0])).mean(), deg=True)
            projection = f"+proj=laea +lat_0={points[:, 1].mean()} +lon_0={longitude} +datum=WGS84"
        metres = outlines.to_crs(projection).geometry.to_numpy()
        self.shapes = shapely.transform(metres, lambda points: points / 1000)
        self.names = outlines[["fips", "county", "state", "state_name", "label"]]


_geographies: WeakValueDictionary[tuple, _Geography] = WeakValueDictionary()


def basemap(study: Study, state: str = "") -> Basemap:
    """The map of one state, or of the whole study."""
    return _basemap(_geography(study), state)


@per_object(1)
def _geography(study: Study) -> _Geography:
    key = (*(tuple(study.counties[column]) for column in ("fips", "county", "state")), study.shapes)
    return _geographies.get(key) or _geographies.setdefault(key, _Geography(study))


@per_object(64)
def _basemap(geography: _Geography, state: str) -> Basemap:
    everything = geography.names
    rows = np.flatnonzero(everything["state"] == state) if state else np.arange(len(everything))
    names, shapes = everything.iloc[rows], geography.shapes[rows]
    west, south, east, north = shapely.total_bounds(shapes)
    states = sorted(set(zip(names["state_name"], names["state"], strict=True)))
    return Basemap(
        rows=rows,
        fips=names["fips"].tolist(),
        names=names["label"].tolist(),
        labels=_labels(names),
        states=names["state"].to_numpy(dtype=object),
        state_names={code: name or code for name, code in states if code},
        shapes=shapely.coverage_simplify(shapes, DETAIL * np.hypot(east - west, north - south)),
    )


def _labels(names: pd.DataFrame) -> list[str]:
    labels = names["county"].where(names["state"] == "", names["county"] + ", " + names["state"])
    return labels.mask(labels.duplicated(keep=False), labels + " (" + names["fips"] + ")").tolist()
