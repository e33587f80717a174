"""Which visits get the same plot id."""

import pandas as pd
import pytest

from countycarbon import import_fia

YEARS = {"MEASYEAR": [2005, 2010, 2015], "INVYR": [2005, 2010, 2015]}
LINKED = {"PREV_PLT_CN": [None, 1, 2]}
CASES = {
    "remeasured": ({**LINKED, "PLOT": 5, "KINDCD": [1, 2, 2]}, "5 5 5"),
    "renumbered": ({**LINKED, "PLOT": [5, 9, 9]}, "5 5 5"),
    "in another county": ({**LINKED, "PLOT": 5, "COUNTYCD": [7, 9, 9]}, "5 5 5"),
    "replaced": ({**LINKED, "PLOT": 5, "KINDCD": [1, 3, 2]}, "5 5-2 5-2"),
    "replaced, by number": ({"PLOT": 5, "KINDCD": [1, 3, 2]}, "5 5-2 5-2"),
    "a number used again": ({"PLOT": 5, "KINDCD": [1, 2, 1]}, "5 5 5-2"),
    "a number used again, by links": ({"PREV_PLT_CN": [None, 1, None], "PLOT": 5}, "5 5 5-2"),
    "one number in two units": ({"PLOT": 5, "UNITCD": [1, 2, 1]}, "5 5-2 5"),
    "numbers only": ({"PLOT": [5, 6, 5]}, "5 6 5"),
    "links only": (LINKED, "cn1 cn1 cn1"),
    "links rounded": ({"PREV_PLT_CN": "7.31E+14", "PLOT": 5, "KINDCD": 2}, "5 5 5"),
    "a visit missed": ({**LINKED, "PLOT": 5, "KINDCD": [1, 2, 1], "PLOT_STATUS_CD": [1, 3, 1]}, "5 5"),
    "lost": ({**LINKED, "PLOT": 5, "PLOT_STATUS_CD": [1, 3, 1], "PLOT_NONSAMPLE_REASN_CD": 6}, "5 5-2"),
    "periodic before": ({**LINKED, "PLOT": [3, 5, 5], "KINDCD": [0, 1, 2]}, "5 5"),
    "two claim one": ({"PREV_PLT_CN": [None, 1, 1], "PLOT": [5, 6, 5], "KINDCD": 2}, "5 6 5"),
    "a circle": ({"PREV_PLT_CN": [3, 1, 2], "PLOT": 5}, "5 5 5"),
    "twice in a year": ({**LINKED, "PLOT": 5, "MEASYEAR": [2010, 2010, 2015]}, "5 5-cn1 5"),
}


@pytest.mark.parametrize("case", CASES)
def test_visits_share_an_id_only_at_one_place(import_visits, case):
    columns, expected = CASES[case]
    plots = import_visits(YEARS | columns).sort_values(["year", "plot"])
    assert plots["plot"].tolist() == [f"44007-{name}" for name in expected.split()]


def test_a_table_that_tells_no_revisits_gets_no_ids(import_visits):
    plots = import_visits(YEARS)
    assert plots["plot"].isna().all()
    assert "3 visits cannot be linked" in plots.attrs["report"]


def test_rhode_islands_ids_are_its_places_in_both_releases(real_data):
    older, newer = (
        import_fia(real_data / folder, pool="soil", coordinates=True, all_intensities=every)
        for folder, every in (("rhode-island", False), ("fia/CSV", True))
    )
    assert not newer.duplicated(["plot", "year"]).any()
    places = pd.concat([older, newer]).round(4)[["plot", "longitude", "latitude"]].drop_duplicates()
    assert places["plot"].is_unique
    places = places[~places["plot"].str.contains("cn")]
    assert not places.duplicated(["longitude", "latitude"]).any()
    assert (newer["plot"].value_counts() > 1).sum() > 200
