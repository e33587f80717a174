"""Direct estimates, outlines and the fingerprint of a study."""

from dataclasses import replace

import pandas as pd
import pytest

from countycarbon import load_study


@pytest.fixture(scope="module")
def study():
    cells = {"44001": [0, 3, 6], "44003": [7], "44005": [0, 0], "44007": [0.1, 0.1, 0.1]}
    rows = [(fips, 2014, carbon) for fips, values in cells.items() for carbon in values]
    return load_study(pd.DataFrame(rows, columns=["fips", "year", "carbon"]), years=(2013, 2014))


def test_direct(study):
    direct = study.direct()
    assert (direct["n"][direct["year"] == 2013] == 0).all()
    direct = direct[direct["year"] == 2014]
    assert direct["direct_status"].tolist() == [
        "ok",
        "one plot",
        "identical plots",
        "identical plots",
        "no plots",
    ]
    assert direct["n"].tolist() == [3, 1, 2, 3, 0]
    assert direct["direct_mean"].fillna(-1).tolist() == [3, 7, 0, 0.1, -1]
    spread, se = direct[["direct_se", "direct_lower", "direct_upper"]], 3**0.5
    assert spread.iloc[0].tolist() == pytest.approx([se, 3 - 4.302653 * se, 3 + 4.302653 * se])
    assert spread[1:].isna().all(axis=None)


def test_outlines(study):
    kent = study.outlines().iloc[1]
    assert (kent["label"], kent["state_name"]) == ("Kent County, Rhode Island", "Rhode Island")
    assert kent.geometry.centroid.coords[0] == pytest.approx((-71.6, 41.67), abs=0.05)


def test_fingerprint_follows_all_but_the_notes(study):
    others = [
        replace(study, name="other"),
        replace(study, simulated=True),
        replace(study, plots=study.plots.replace(7, 7.0001)),
        replace(study, plots=study.plots.replace("44003", "44009")),
        replace(study, counties=study.counties.replace("Kent", "Kant")),
        replace(study, covariates=study.covariates.assign(a=1.0)),
        replace(study, covariates=study.covariates.assign(b=1.0)),
        replace(study, adjacency=study.adjacency[1:]),
        replace(study, shapes=(b"a",)),
    ]
    assert len({other.fingerprint() for other in [study, *others]}) == len(others) + 1
    assert replace(study, notes=("a",)).fingerprint() == study.fingerprint()


def test_repr(study):
    assert repr(study) == "<Study 'plots': 9 plots, 5 counties, 2013–2014, covariates: none>"
