"""The optional columns of a plot table."""

from dataclasses import replace

import pandas as pd
import pytest

from countycarbon import load_study
from countycarbon.study.observations import observations

TABLE = pd.DataFrame(
    {
        "fips": ["44001", "44001", "44001", "44001", "44003", "44003"],
        "year": [2010, 2010, 2010, 2015, 2010, 2015],
        "carbon": [0.0, 0.0, 30.0, 40.0, 0.0, 8.0],
        "plot": ["2", "3", "7", "7", None, "7"],
        "survey_weight": [1.0, 1.0, 1.2, 1.5, 1.0, 1.1],
        "forest": [0.0, 0.5, 0.5, 1.0, 0.0, 0.25],
        "pool": "roots+live",
    }
)


def test_details_reach_the_study():
    study = load_study(TABLE)
    pd.testing.assert_frame_equal(study.plots, TABLE.drop(columns="pool"))
    assert study.pool == "live+roots"


@pytest.mark.parametrize(
    "ids", [[2.0, 3.0, 7.0, 7.0, None, 7.0], ["002", "3", "007", "7.0", "NA", "07"]], ids=["floats", "zeros"]
)
def test_neither_spelling_nor_row_order_changes_the_study(ids, tmp_path):
    table = TABLE.assign(plot=ids)[::-1]
    table.to_csv(tmp_path / "plots", index=False, sep=";", decimal=",")
    for source in (table, tmp_path / "plots"):
        assert load_study(source).fingerprint() == load_study(TABLE).fingerprint()


def test_details_and_labels_survive_narrowing():
    study = replace(load_study(TABLE, use="elevation"), interpolated=("elevation",), total_note="Low.")
    assert load_study(dataset=study).fingerprint() == study.fingerprint()
    late = load_study(dataset=study, years=(2015, 2015), use=[])
    assert late.plots["survey_weight"].tolist() == [1.5, 1.1]
    assert (late.pool, late.interpolated, late.total_note) == ("live+roots", (), "Low.")


@pytest.mark.parametrize(
    ("column", "values", "why"),
    [
        ("plot", [1, 1, 2, 2, 3, 3], "twice for one place and year"),
        ("plot", ["1.23457E+14", *"abcde"], "lost digits"),
        ("survey_weight", [1, 0, 1, 1, 1, 1], "not a positive number"),
        ("survey_weight", [1, None, 1, 1, 1, 1], "not a positive number"),
        ("forest", [0, 50, 50, 100, 0, 25], "not a share from 0 to 1"),
        ("forest", "Arcadia", "not a number"),
        ("forest", [0, 0, 0, 1, 0, 1], "the plot has carbon"),
        ("pool", ["live", "soil"] * 3, "holds one pool"),
        ("pool", "north", "no pool 'north'"),
    ],
)
def test_a_column_that_means_something_else_is_ignored(column, values, why, caplog):
    study = load_study(TABLE.assign(**{column: values}))
    assert study.fingerprint() == load_study(TABLE.drop(columns=column)).fingerprint()
    assert any(why in record.message and record.levelname == "WARNING" for record in caplog.records)


def test_forest_may_be_true_or_false():
    study = load_study(TABLE.assign(forest=["FALSE", "TRUE", "TRUE", "TRUE", "FALSE", "TRUE"]))
    assert study.plots["forest"].tolist() == [0, 1, 1, 1, 0, 1]


def test_observations_of_each_response():
    study = load_study(TABLE)
    assert observations(study, "carbon")["value"].tolist() == TABLE["carbon"].tolist()
    assert observations(study, "forest-share")["value"].tolist() == TABLE["forest"].tolist()
    forest = observations(study, "forest-carbon")
    assert forest["value"].to_dict() == {1: 0, 2: 60, 3: 40, 5: 32}
    assert forest["size"].tolist() == [0.5, 0.5, 1, 0.25]
    bare = load_study(TABLE.drop(columns="forest"))
    assert observations(bare, "forest-share")["value"].tolist() == [0, 0, 1, 1, 0, 1]
