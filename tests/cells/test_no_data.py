"""Codes for no data are found, and honest extremes are not taken for them."""

import numpy as np
import pytest

from countycarbon.cells.no_data import no_data_codes
from countycarbon.geography.bundled import county_table

RNG = np.random.default_rng(0)
KINDS = {
    "percent": RNG.uniform(0, 100, 300).round(1),
    "income": RNG.normal(55_000, 9_000, 300).round(),
    "people": RNG.lognormal(10, 1.5, 300).round(),
    "celsius": RNG.normal(5, 8, 300).round(2),
    "migration": (RNG.standard_t(2, 3000) * 900).round(),
    "classes": RNG.integers(1, 10, 300),
    "uniform": np.full(50, 40),
}


@pytest.mark.parametrize(
    ("kind", "codes"),
    [
        *[("percent", [code]) for code in (-9999, -99, -9.99, 255, 999, 999.9, 32767, 1e20, -3.4e38, -4321)],
        *[("income", [code]) for code in (-666666666, 999999, -1, 123456789)],
        *[("people", [code]) for code in (-999, -99, 999999999, -888888888, -1e6)],
        *[("celsius", [code]) for code in (-99.9, -99, 9999.9, -32768, 9.96921e36)],
        ("percent", [254, 255]),
        ("income", [-999999999, -666666666, -222222222]),
        ("classes", [88, 99]),
        ("uniform", [254]),
    ],
)
@pytest.mark.parametrize("precision", [np.float64, np.float32])
def test_codes(kind, codes, precision):
    values = np.concatenate([KINDS[kind], codes, [np.nan]]).astype(precision)
    # Single precision makes a round amount of nine nines, which nothing tells from a real one.
    lost = precision is np.float32 and codes == [999999999]
    np.testing.assert_allclose(no_data_codes(values), [] if lost else codes, rtol=1e-6)


@pytest.mark.parametrize("power", range(5, 11))
@pytest.mark.parametrize("precision", [np.float64, np.float32])
def test_a_round_amount_is_no_code(power, precision):
    amounts = np.array([0.2, 0.35, 0.6, 1, 4], precision) * 10**power
    assert no_data_codes(amounts).size == no_data_codes([1, 10**power]).size == 0
    assert no_data_codes(amounts - 2 * 10**power).size == 0


@pytest.mark.parametrize("size", [5, 10, 20])
def test_a_few_fires_are_rarely_doubted(size):
    rng = np.random.default_rng(size)
    samples = (rng.lognormal(4, 3, (400, size)) * (rng.random((400, size)) < 0.6)).round(1)
    assert sum(no_data_codes(sample).size > 0 for sample in samples) <= 10


def test_a_code_amid_the_data_shows_by_its_number():
    assert no_data_codes(np.append(KINDS["migration"], -999)).size == 0
    assert no_data_codes(np.append(KINDS["migration"], [-999] * 40)).tolist() == [-999]


def test_counts_stand_for_values():
    assert no_data_codes(np.array([0, 40, 100, 254], np.uint8), [9, 5, 5, 1]).tolist() == [254]


@pytest.mark.parametrize(
    "values",
    [
        *KINDS.values(),
        [],
        [0] * 50 + [3, 417_000],
        [0, *range(900, 1000, 7)],
        [-86, -1, 12, 340, 2200],
        [-1, 15, 80, 340, 900, 2200],
        [4, 12, 20, 31, 38, 99.9],
        [0, 1],
        np.arange(256),
        county_table()["elevation"],
        np.repeat(county_table()["area_ha"], 14),
    ],
    ids=lambda values: str(len(values)),
)
def test_honest_values(values):
    assert no_data_codes(values).size == 0


@pytest.mark.parametrize("spread", [1, 2, 3])
def test_long_tails_are_rarely_doubted(spread):
    samples = np.random.default_rng(spread).lognormal(6, spread, (400, 58)).round()
    assert sum(no_data_codes(sample).size > 0 for sample in samples) <= 6
