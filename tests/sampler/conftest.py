"""Small irregular maps, and a way to put many replicates through one sampler."""

from types import SimpleNamespace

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


def _replay(live, replicates, step):
    """Copy each replicate into the `live` arrays, call `step`, and collect what they then hold."""
    given = vars(replicates)
    after = {name: np.empty(values.shape) for name, values in given.items()}
    copies = [(live[name], given[name], after[name]) for name in given]
    for i in range(len(copies[0][1])):
        for array, source, _ in copies:
            array[...] = source[i]
        step()
        for array, _, target in copies:
            target[i] = array
    return SimpleNamespace(**after)


@pytest.fixture(scope="session")
def replay():
    return _replay
