"""Years with only part of their visits are left out at either end."""

import pandas as pd
import pytest

from countycarbon.messages.notes import Notes
from countycarbon.study.datasets.thin_years import within_full_years


def kept(counts, years=None):
    rows = [
        (fips, first + step)
        for fips, (first, sizes) in counts.items()
        for step, size in enumerate(sizes)
        for _ in range(size)
    ]
    notes = Notes()
    plots = within_full_years(pd.DataFrame(rows, columns=["fips", "year"]), years, notes)
    return (plots["year"].min(), plots["year"].max()), " ".join(notes.publish())


@pytest.mark.parametrize(
    ("sizes", "expected"),
    [
        ([3, 90, 400, 410, 390, 400, 150, 2], (2002, 2005)),
        ([1, 2, 400, 3, 1], (2002, 2002)),
        ([17, 14, 27, 7, 23, 11], (2000, 2005)),
        ([500] * 12 + [350] * 6, (2000, 2017)),
        ([500, 1500, 1600, 1400, 500, 480, 510, 490], (2000, 2007)),
        ([40], (2000, 2000)),
    ],
    ids=["ramp and stragglers", "mostly strays", "small state", "longer cycle", "catching up", "one year"],
)
def test_one_state(sizes, expected):
    years, notes = kept({"44001": (2000, sizes)})
    assert years == expected
    assert ("Left out" in notes) == (expected != (2000, 1999 + len(sizes)))


def test_a_large_state_does_not_hide_a_small_ones_thin_years():
    years, notes = kept({"23001": (1999, [700] * 12 + [100]), "44001": (2002, [2] + [20] * 9)})
    assert years == (2003, 2010)
    assert "1999–2002 and 2011 (2,922 plots)" in notes
    assert "ME 1999–2010, RI 2003–2011" in notes


def test_states_that_share_few_years_keep_their_own_with_a_warning():
    years, notes = kept({"23001": (2000, [5] + [100] * 6), "44001": (2005, [20] * 6)})
    assert years == (2001, 2010)
    assert "reaches beyond" in notes


def test_given_years_keep_thin_ones_with_a_warning():
    counts = {"44001": (2000, [2, 20, 20, 20])}
    years, notes = kept(counts, (2000, 2003))
    assert years == (2000, 2003)
    assert "RI 2001–2003" in notes
    assert kept(counts, (2001, 2002))[1] == ""
