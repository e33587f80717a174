"""Which plots, counties and years make a study, and what is refused or warned of."""

import logging

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from countycarbon import load_study

HARTFORD = pd.DataFrame({"fips": ["09003"], "year": [2013], "carbon": [5.0]})


def noted(study, text):
    return any(text in note for note in study.notes)


def test_counties_and_years_without_plots_are_included(plots):
    study = load_study(plots[(plots["fips"] == "44003") & (plots["year"] != 2013)])
    assert study.counties["county"].tolist() == ["Bristol", "Kent", "Newport", "Providence", "Washington"]
    assert study.years == (2012, 2013, 2014)
    assert study.covariates.shape == (15, 2)


def test_states_and_years_report_what_they_leave_out(plots):
    alaska = HARTFORD.assign(fips="02020")
    study = load_study(
        pd.concat([plots, HARTFORD, alaska]), states=["ri", "Massachusetts"], years=(2013, 2016)
    )
    assert set(study.counties["state"]) == {"RI", "MA"}
    assert (len(study.plots), study.years) == (20, (2013, 2014, 2015, 2016))
    assert noted(study, "2 plots outside the chosen states") and noted(study, "10 plots outside 2013–2016")
    assert noted(study, "no plots in MA")


def test_islands_are_linked_and_pieces_stay_apart(plots):
    study = load_study(pd.concat([plots, HARTFORD.assign(fips="53055")]))
    pairs = set(study.adjacency.itertuples(index=False, name=None))
    assert ("53055", "53057") in pairs and noted(study, "53055 (San Juan, WA) to 53057")
    assert all(one[:2] == other[:2] for one, other in pairs)
    assert {fips for pair in pairs for fips in pair} == set(study.counties["fips"])


def test_own_adjacency(plots, refusal):
    rows = [(44001, 44003), (44003, 44001), (44005, 44007), (44001, 44001), (44001, 25005)]
    study = load_study(plots, adjacency=pd.DataFrame(rows, columns=["FIPS", "Neighbour"]))
    assert study.adjacency.to_numpy().tolist() == [["44001", "44003"], ["44003", "44009"], ["44005", "44007"]]
    assert "44099" in refusal(plots, adjacency=pd.DataFrame({"fips": [44001], "neighbor": [44099]}))


@pytest.mark.parametrize(
    ("column", "options", "factor"),
    [
        ("AGC", {"columns": {"carbon": "agc"}}, 1),
        ("Carbon (Mg C/ha)", {}, 1),
        ("carbon", {"plot_units": "tons/acre"}, 2.241702),
        ("Carbon (tons/acre)", {}, 2.241702),
        ("C_lb_ac", {"columns": {"carbon": "C_lb_ac"}}, 0.001120851),
        ("biomass", {"biomass": True, "plot_units": "kg/m2"}, 4.7),
    ],
)
def test_units(column, options, factor, plots):
    study = load_study(plots.rename(columns={"carbon": column}), **options)
    assert_allclose(study.plots["carbon"], load_study(plots).plots["carbon"] * factor, rtol=1e-6)


def test_a_row_of_units_is_honoured(save):
    study = load_study(save("fips,year,carbon\n,,kg/m2\n44001,2014,0\n44001,2014,3\n"))
    assert study.plots["carbon"].tolist() == [0, 30]


@pytest.mark.parametrize(
    ("value", "cause"), [(-0.1, "negative"), (None, "missing"), ("lots", "not a number"), (99999, "outlier")]
)
def test_bad_carbon(value, cause, plots, refusal):
    plots = plots.astype({"carbon": object})
    plots.loc[4, "carbon"] = value
    message = refusal(plots)
    assert "row 5" in message and cause in message


def test_degenerate_studies(plots, refusal):
    assert "all zero" in refusal(plots.assign(carbon=0))
    assert "only one plot" in refusal(plots[:1])
    assert "only one county" in refusal(plots.assign(fips="11001"))
    assert load_study(plots.assign(year=2014)).years == (2014,)


def test_a_lone_distant_year_needs_confirming(plots, refusal):
    plots.loc[3, "year"] = 2041
    assert "row 4: the year 2041" in refusal(plots)
    assert len(load_study(plots, years=(2012, 2041)).years) == 30


def test_warnings(plots):
    assert not noted(load_study(plots), "no zeros")
    assert noted(load_study(plots[plots["carbon"] > 0]), "forested plots only")
    assert noted(load_study(plots.assign(carbon=plots["carbon"] * 1000)), "--plot-units")


def test_an_error_comes_without_warnings(plots, covariates, refusal, caplog):
    caplog.set_level(logging.INFO, "countycarbon")
    refusal(plots[plots["carbon"] > 0], covariates[1:])
    assert not caplog.records
    assert set(load_study(plots).notes) == set(caplog.messages)


def test_the_simulated_mark(plots, covariates, save):
    assert load_study(save(plots.assign(simulated=True))).simulated
    assert not load_study(save(plots.assign(simulated=False))).simulated
    study = load_study(plots, covariates.assign(simulated=1))
    assert study.simulated and study.covariate_names == ("tcc", "rain")
    assert load_study(dataset=study).simulated


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"states": "XX"}, "'XX'"),
        ({"states": "CT"}, "no plots in the states"),
        ({"years": (2008, 20021)}, "20021"),
        ({"years": (2014, 2012)}, "first year"),
        ({"years": "2012"}, "first and the last"),
        ({"years": (1990, 1995)}, "2012–2014"),
        ({"fill": "cubic"}, "linear"),
        ({"plot_units": "stone"}, "tons/acre"),
        ({"columns": {"year": "when"}}, "'when'"),
        ({"dataset": "california"}, "either"),
        ({"id_column": "fips"}, "--areas"),
        ({"use": ["tcc"]}, "no covariate 'tcc'"),
    ],
)
def test_bad_options(options, cause, plots, refusal):
    assert cause in refusal(plots, **options)
