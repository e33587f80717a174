"""Whatever the values and however they are saved, the reader is right or refuses clearly."""

import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from countycarbon import InputError, load_study

QUICK = settings(max_examples=30, deadline=None, derandomize=True, database=None)
COUNTIES = ["09001", "09003", "09005", "09007"]
ROWS = st.lists(
    st.tuples(st.sampled_from(COUNTIES), st.integers(2008, 2015), st.floats(0, 2500)), min_size=1, max_size=12
).map(lambda rows: [*rows, ("09001", 2010, 0.0), ("09003", 2010, 1.5)])


def load(content):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "plots.csv"
        path.write_bytes(content)
        return load_study(path)


@QUICK
@given(
    rows=ROWS,
    order=st.permutations(["fips", "year", "carbon", "remark"]),
    remark=st.text(st.characters(codec="cp1252", exclude_categories=["Cc"]) | st.just("\n"), max_size=8),
    sep=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    ending=st.sampled_from(["\n", "\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    title=st.sampled_from(["", "Plots, by county; 2008-2015\n\n"]),
    fips=st.sampled_from([str, int, float]),
)
def test_round_trip(rows, order, remark, sep, decimal, ending, encoding, title, fips):
    frame = (
        pd.DataFrame(rows, columns=["fips", "year", "carbon"]).assign(remark=remark).astype({"fips": fips})
    )
    text = title + frame[order].to_csv(index=False, sep=sep, decimal=decimal, lineterminator=ending)
    assert list(load(text.encode(encoding)).plots.itertuples(index=False, name=None)) == sorted(rows)


@QUICK
@given(rows=ROWS, seed=st.integers(0, 1000))
def test_row_order_does_not_matter(rows, seed):
    plots = pd.DataFrame(rows, columns=["fips", "year", "carbon"])
    cells = [(fips, year) for fips in COUNTIES for year in (2008, 2011, 2015)]
    covariates = pd.DataFrame(cells, columns=["fips", "year"]).assign(tcc=np.arange(12) ** 1.5)
    adjacency = pd.DataFrame({"fips": COUNTIES[:-1], "neighbor": COUNTIES[1:]})

    def fingerprint(plots, covariates, adjacency):
        return load_study(plots, covariates, adjacency=adjacency, fill="linear").fingerprint()

    tables = [plots, covariates, adjacency]
    assert fingerprint(*(table.sample(frac=1, random_state=seed) for table in tables)) == fingerprint(*tables)


@settings(QUICK, max_examples=150)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 80), st.binary(max_size=3) | st.sampled_from([b'"', b",", b"\n", b";", b" "])
        ),
        max_size=4,
    )
)
def test_damage_never_crashes_or_gives_nan(edits):
    content = b"fips,year,carbon\n09001,2010,0\n09003,2011,12.5\n09003,2012,7\n"
    for position, inserted in edits:
        content = content[:position] + inserted + content[position + 1 :]
    with suppress(InputError):
        carbon = load(content).plots["carbon"]
        assert np.isfinite(carbon).all() and (carbon >= 0).all()
