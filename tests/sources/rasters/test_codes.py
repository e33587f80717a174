"""Which values are taken for codes, among invented cells."""

import numpy as np
import pytest

from countycarbon.sources.rasters.codes import Extremes, codes_among

RANDOM = np.random.default_rng(0)
PERCENT = RANDOM.integers(0, 101, 5000).astype("uint8")
HEIGHT = RANDOM.integers(-80, 4400, 5000).astype("int16")
WARMTH = RANDOM.normal(12, 6, 5000).astype("float32")
RAIN = RANDOM.lognormal(6.5, 0.7, 5000).astype("float32")
GREENNESS = RANDOM.integers(-2000, 10000, 5000).astype("int16")


def judged(cells, codes=()):
    cells = np.r_[cells, np.repeat(codes, 20).astype(cells.dtype)]
    extremes = Extremes()
    for block in np.array_split(cells, 3):
        extremes.see(block)
    return codes_among(extremes, is_bytes=cells.dtype == np.uint8, is_percent=False)


@pytest.mark.parametrize(
    ("cells", "codes"),
    [
        (PERCENT, [254]),
        (PERCENT, [127]),
        (PERCENT, [200, 253]),
        (PERCENT, range(249, 256)),
        (PERCENT.astype("float32"), [254, 255]),
        (np.full(50, 40, "uint8"), [200]),
        (HEIGHT, [-32768]),
        (HEIGHT, [-9999, 9999]),
        (GREENNESS, range(32761, 32768)),
        (WARMTH, [-99.9]),
        (WARMTH, [-9999, -999]),
        (WARMTH, [-3.4028235e38, 9.96921e36]),
        (RAIN, [-9.99]),
        (RAIN, [-999]),
        (np.zeros(50, "int16"), [-9999]),
    ],
)
def test_customary_codes_that_stand_apart_are_sure(cells, codes):
    assert judged(cells, codes) == (list(codes), [])


@pytest.mark.parametrize(
    ("cells", "code"),
    [(WARMTH, -500), (WARMTH + 273, 0), (GREENNESS, -3000), (HEIGHT, 20000), (np.zeros(50, "uint8"), 255)],
)
def test_other_values_that_stand_apart_are_doubtful(cells, code):
    assert judged(cells, [code]) == ([], [code])


@pytest.mark.parametrize(
    "cells",
    [
        PERCENT,
        HEIGHT,
        WARMTH,
        RAIN,
        np.r_[RAIN, np.zeros(5000, "float32")],
        np.r_[RAIN, np.float32(1e6)],
        RANDOM.integers(0, 256, 5000).astype("uint8"),
        RANDOM.integers(200, 1000, 5000),
        np.repeat([0, 1], 50),
        np.repeat([0, 100], 50).astype("uint8"),
        np.repeat([10.0, 30.0], 50),
        np.repeat([11, 21, 22, 41, 42, 43, 81, 95], 50).astype("uint8"),
        np.full(50, 100.0),
    ],
)
def test_ordinary_cells_raise_no_doubt(cells):
    assert judged(cells) == ([], [])
