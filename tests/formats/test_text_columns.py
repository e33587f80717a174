"""A large file, whose repeated cells are held once, gives what a small one does."""

import numpy as np
import pandas as pd
import pytest

from countycarbon import load_study
from countycarbon.cells import points
from countycarbon.formats import delimited
from countycarbon.formats.reader import read_table
from countycarbon.formats.table import Reading
from countycarbon.inputs import plot_details


@pytest.fixture
def visits(plots):
    many = pd.concat([plots] * 8, ignore_index=True).sample(frac=1, random_state=0)
    ids = [f"{n:03}" if n % 3 else f"p{n}" if n % 2 else "NA" for n in range(len(many))]
    return many.assign(plot=ids, forest=1, crew=" Ünal ", simulated="yes")


def as_if_large(monkeypatch):
    monkeypatch.setattr(delimited, "_LARGE_BYTES", 0)
    monkeypatch.setattr(plot_details, "_BLOCK", 50)
    monkeypatch.setattr(points, "_BLOCK", 2)


@pytest.mark.parametrize(
    "write",
    [
        lambda table: table.to_csv(index=False),
        lambda table: table.to_csv(index=False, sep=";", decimal=","),
        lambda table: table.to_csv(index=False).replace(",", " , ") + "Source: ours\n",
        lambda table: table.to_csv(index=False, lineterminator=",\n").replace(",\n", "\n", 1),
        lambda table: table.to_csv(index=False) + table[:0].to_csv(index=False),
    ],
)
def test_the_same_study(write, visits, covariates, save, monkeypatch):
    paths = save(write(visits), "plots.csv"), save(write(covariates.melt(["fips", "year"])))
    small = load_study(*paths)
    as_if_large(monkeypatch)
    assert read_table(paths[0], "plots", Reading()).frame["fips"].dtype == "category"
    large = load_study(*paths)
    assert (large.fingerprint(), large.notes) == (small.fingerprint(), small.notes)
    pd.testing.assert_frame_equal(large.plots, small.plots)
    ordered = large.plots.sort_values(list(large.plots), na_position="first", kind="stable")
    assert ordered.index.is_monotonic_increasing


def test_the_same_lines_are_named(visits, save, monkeypatch, refusal):
    as_if_large(monkeypatch)
    twice = load_study(save(pd.concat([visits, visits[1:2]])))
    assert any("line 242: '001' in column plot is there twice" in note for note in twice.notes)
    assert "line 242: 'much'" in refusal(save(pd.concat([visits, visits[:1].assign(carbon="much")])))


def test_points_in_blocks(monkeypatch):
    north = np.linspace(41.45, 41.95, 5)
    plots = pd.DataFrame({"lon": -71.6, "lat": north, "year": 2020, "carbon": range(5)})
    whole = load_study(plots).plots
    as_if_large(monkeypatch)
    assert whole["fips"].nunique() == 3
    assert load_study(plots).plots.equals(whole)
