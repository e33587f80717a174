"""Which outlines touch, and which lie nearest. Outlines are in longitude and latitude."""

import numpy as np
import shapely


def touching(shapes: np.ndarray) -> np.ndarray:
    """Queen contiguity: the sorted pairs (i, j), i < j, of shapes that share at least a point."""
    pairs = shapely.STRtree(shapes).query(shapes, predicate="intersects").T
    return np.unique(pairs[pairs[:, 0] < pairs[:, 1]], axis=0)


def nearest(shapes: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """For each chosen position, that of the other shape whose border is nearest; the first on a tie."""
    flat = _flattened(shapes)
    tree = shapely.STRtree(flat)
    west, south, east, north = shapely.total_bounds(flat)
    found = []
    for position in chosen:
        reach = max(east - west, north - south) / 4096
        left, bottom, right, top = flat[position].bounds
        while True:
            close = tree.query(shapely.box(left - reach, bottom - reach, right + reach, top + reach))
            others = np.sort(close[close != position])
            distances = shapely.distance(flat[position], flat[others])
            if (distances <= reach).any():
                found.append(others[distances.argmin()])
                break
            reach *= 2
    return np.array(found, dtype=int)


def _flattened(shapes: np.ndarray) -> np.ndarray:
    """The shapes with a degree east about as long as a degree north."""
    _, south, _, north = shapely.total_bounds(shapes)
    scale = np.array([np.cos(np.radians((south + north) / 2)), 1.0])
    return shapely.transform(shapes, lambda points: points * scale)
