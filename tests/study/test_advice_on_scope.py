"""Where a message says to add, change or drop an option, doing so gives a study."""

import re

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from countycarbon import load_study
from countycarbon.formats import limits

DROP = object()
ZONES = gpd.GeoDataFrame(
    {"fips": ["44001", "44003", "44005", "44007", "44009"]},
    geometry=[shapely.box(x, 41, x + 1, 42) for x in range(5)],
    crs=4326,
)
ELSEWHERE = pd.DataFrame({"fips": ["09001"], "neighbor": ["09005"]})


def rain(covariates):
    return covariates.drop(columns="tcc")


def two_states(plots):
    return pd.concat([plots, plots[:1].assign(fips="09001")])


# The options at fault, given the plots and covariates; the advice; and the change that follows it.
CASES = [
    (lambda p, c: {"states": "CT"}, "--states. Correct or drop it", {"states": DROP}),
    (lambda p, c: {"states": "CT"}, "--states. Correct or drop it", {"states": "RI"}),
    (lambda p, c: {"states": ""}, "as in RI,CT, or drop it", {"states": "RI,CT"}),
    (lambda p, c: {"states": "RI", "areas": ZONES}, "Correct or drop --states", {"states": DROP}),
    (
        lambda p, c: {"plots": None, "dataset": load_study(p), "states": "CT"},
        "--states from RI",
        {"states": "RI"},
    ),
    (lambda p, c: {"years": (2000, 2001)}, "from 2012–2014. Correct --years", {"years": (2012, 2014)}),
    (lambda p, c: {"years": (2014, 2012)}, "first year and then the last", {"years": (2012, 2014)}),
    (lambda p, c: {"years": (1900, 2014)}, "Narrow them with --years", {"years": (2000, 2014)}),
    (lambda p, c: {"adjacency": ELSEWHERE}, "drop --adjacency", {"adjacency": DROP}),
    (lambda p, c: {"plot_units": "stones"}, "Choose from Mg/ha, tons/acre", {"plot_units": "tons/acre"}),
    (lambda p, c: {"decimal": "dot"}, "Choose point or comma", {"decimal": "comma"}),
    (lambda p, c: {"fill": "mean"}, "Choose linear, zero or linear,zero", {"fill": "linear,zero"}),
    (
        lambda p, c: {"plots": p[:12].rename(columns={"fips": "mine"}), "id_column": "mine"},
        "use --column fips=NAME",
        {"id_column": DROP, "columns": {"fips": "mine"}},
    ),
    (lambda p, c: {"covariates": c[c["year"] > 2012]}, "with --fill linear", {"fill": "linear"}),
    (lambda p, c: {"covariates": c[c["year"] > 2012]}, "narrow --years", {"years": (2013, 2014)}),
    (lambda p, c: {"covariates": c[1:], "fill": "zero"}, "with --fill linear,zero", {"fill": "linear,zero"}),
    (
        lambda p, c: {"covariates": c.assign(rain=c["rain"].where(c["fips"] != "44001")), "fill": "linear"},
        "leave rain out with --use",
        {"use": "tcc"},
    ),
    (lambda p, c: {"covariates": rain(c).rename(columns={"rain": "acres"})}, "--use none", {"use": "none"}),
    (lambda p, c: {"use": "rain"}, "give its table with --covariates", lambda c: {"covariates": c}),
    (
        lambda p, c: {"covariates": rain(c)[::3].drop(columns="year"), "running_total": "rain"},
        "drop --running-total",
        {"running_total": DROP},
    ),
    (lambda p, c: {"covariates": c, "running_total": "tcc"}, "Choose from: rain", {"running_total": "rain"}),
    (lambda p, c: {"running_total": "rain"}, "their table with --covariates", lambda c: {"covariates": c}),
    (
        lambda p, c: {
            "plots": None,
            "dataset": load_study(p, c, running_total="rain"),
            "running_total": "rain",
        },
        "the yearly table again with --covariates",
        lambda c: {"covariates": rain(c)},
    ),
    (lambda p, c: {"use": "temperature"}, "drop it from --use", {"use": DROP}),
    (
        lambda p, c: {"use": "temperature"},
        "give it with --covariates",
        lambda c: {"covariates": c.rename(columns={"rain": "temperature"})},
    ),
]


@pytest.mark.parametrize(("faulty", "advice", "change"), CASES, ids=[case[1] for case in CASES])
def test_following_advice(faulty, advice, change, plots, covariates, refusal, mirror):
    options = {"plots": plots} | faulty(plots, covariates)
    assert advice in refusal(**options)
    options |= change(covariates) if callable(change) else change
    study = load_study(**{name: value for name, value in options.items() if value is not DROP})
    assert study.plots["carbon"].sum() > 0


@pytest.mark.parametrize("options", [{}, {"columns": {"carbon": "biomass"}}])
def test_adding_biomass(options, plots, refusal):
    table = plots.rename(columns={"carbon": "biomass"})
    assert "--biomass" in refusal(table)
    study = load_study(table, biomass=True, **options)
    assert study.plots["carbon"].sum() == pytest.approx(0.47 * plots["carbon"].sum())


@pytest.mark.parametrize("change", [{"states": "RI"}, {"years": (2012, 2012)}])
def test_narrowing_a_study_that_is_too_large(change, plots, refusal, monkeypatch):
    monkeypatch.setattr(limits, "AREA_YEARS", 20)
    assert "Narrow --years or --states" in refusal(two_states(plots))
    assert len(load_study(two_states(plots), **change).covariates) <= 20


def test_acres_burned_by_one_piece_of_advice_after_another(plots, refusal):
    fires = pd.DataFrame({"fips": ["44001", "44007"], "year": [2012, 2013], "acres": [30, 400]})
    fill, summed = re.search(r"--fill (\w+), and --running-total (\w+)", refusal(plots, fires)).groups()
    use = re.search(r"add --use (\w+);", refusal(plots, fires, fill=fill, running_total=summed))[1]
    study = load_study(plots, fires, use=use, fill=fill, running_total=summed)
    assert study.covariates["acres"].sum() == 3 * 30 + 2 * 400
