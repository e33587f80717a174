"""Small irregular maps."""

import numpy as np
import pytest
from scipy.spatial import Delaunay

from countycarbon.sampler import pattern


def _neighbours(areas, seed=0):
    triangles = Delaunay(np.random.default_rng(seed).random((areas, 2))).simplices
    pairs = np.sort(np.concatenate([triangles[:, [0, 1]], triangles[:, [1, 2]], triangles[:, [0, 2]]]))
    pairs = np.unique(pairs, axis=0).astype(np.int64)
    return np.argsort(pattern.elimination_order(areas, pairs))[pairs]


@pytest.fixture(scope="session")
def neighbours():
    return _neighbours
