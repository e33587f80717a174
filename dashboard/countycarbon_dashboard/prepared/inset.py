"""The small map that places a county in its state, as SVG paths."""

from typing import NamedTuple

import shapely

from countycarbon_dashboard.prepared.basemap import Basemap
from countycarbon_dashboard.prepared.caching import per_object

SIZE = 200


class Inset(NamedTuple):
    """Paths in a box that starts at (0, 0); `ring` is where to circle a county too small to see."""

    width: float
    height: float
    state: str
    county: str
    ring: tuple[float, float] | None


@per_object(256)
def inset(basemap: Basemap, fips: str) -> Inset:
    """A county within its state, or within the whole map if it has none."""
    state, county = basemap.in_state(fips)
    west, south, east, north = state.bounds
    scale = SIZE / max(east - west, north - south)
    state, county = shapely.transform([state, county], lambda xy: (xy - (west, north)) * (scale, -scale))
    ring = county.centroid.coords[0] if county.area < 30 else None
    return Inset((east - west) * scale, (north - south) * scale, _path(state), _path(county), ring)


def _path(shape: shapely.Geometry) -> str:
    rings = shapely.get_rings(shapely.get_parts(shape.simplify(0.5)))
    return "".join("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in ring.coords) + "Z" for ring in rings)
