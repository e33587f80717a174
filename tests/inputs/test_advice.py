"""Where a message recommends an option, typing that option works."""

import io
import re
import shlex

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from countycarbon import InputError, load_study
from countycarbon.responses import Quantity
from countycarbon.study.observations import observations


def follow(inputs, flag, blank="", **options):
    """The study after adding the first `flag` that the error or a note shows, with its blank filled in."""
    try:
        said = " ".join(load_study(*inputs, **options).notes)
    except InputError as error:
        said = str(error)
    shown = re.search(rf'{flag}\b(?: ("[^"]*"|[^\s;)]*[^\s;).,]))?', said)
    assert shown, said
    if flag == "--column":
        ours, yours = shlex.split(shown[1])[0].split("=", 1)
        value = {ours: blank if yours == "NAME" else yours}
    else:
        value = blank or shlex.split(shown[1])[0]
    name = "columns" if flag == "--column" else flag[2:].replace("-", "_")
    return load_study(*inputs, **options | {name: value})


def same(study, plots, covariates=()):
    other = load_study(plots, covariates)
    return study.plots.equals(other.plots) and study.covariates.equals(other.covariates)


@pytest.mark.parametrize("ours", ["fips", "year", "carbon"])
def test_naming_a_column_of_the_plots(ours, plots):
    plots = plots[:12]
    assert same(follow([plots.rename(columns={ours: "My own"})], "--column", "My own"), plots)


def test_choosing_among_carbon_columns(plots):
    twice = plots.assign(**{"Carbon (kg/ha)": 1}).rename(columns={"carbon": "Carbon (Mg/ha)"})
    assert same(follow([twice], "--column", "Carbon (Mg/ha)"), plots)


@pytest.mark.parametrize(
    "form",
    ["{}_Tree_Canopy", "tree cover ({})", "mean.nlcd_tcc_{}_v2013.4", "X{}_canopy", "tcc_{}_mean", "{}"],
)
def test_renaming_canopy_cover(form, plots, covariates, save):
    wide = covariates.pivot(index="fips", columns="year", values="tcc").rename(columns=form.format)
    assert same(follow([plots, save(wide.reset_index())], "--column"), plots, covariates.drop(columns="rain"))


def test_renaming_an_attribute(plots, covariates):
    stacked = covariates.rename(columns={"tcc": "Tree canopy, %"}).melt(["fips", "year"])
    assert same(follow([plots, stacked], "--column"), plots, covariates)


def test_naming_the_column_of_attributes(plots, covariates):
    stacked = covariates.melt(["fips", "year"], var_name="what it is", value_name="amount")
    assert same(follow([plots, stacked], "--column"), plots, covariates)
    levels = stacked.replace({"tcc": "10", "rain": "30"}).astype({"what it is": int})
    assert follow([plots, levels], "--column").covariate_names == ("amount_10", "amount_30")


def test_naming_the_column_of_years(plots, covariates):
    assert same(follow([plots, covariates.rename(columns={"year": "Jahr"})], "--column"), plots, covariates)


def test_using_an_ignored_column(plots, covariates):
    tables = [
        covariates.drop(columns="rain"),
        covariates.drop(columns="tcc").rename(columns={"rain": "acres"}),
    ]
    assert follow([plots, tables], "--use").covariate_names == ("tcc", "acres")


@pytest.mark.parametrize(
    "change",
    [
        lambda c: c.assign(other=7),
        lambda c: c.assign(other=c["rain"] * 2),
        lambda c: c.assign(Intercept=c["rain"] ** 2),
        lambda c: c.assign(**{f"c{n}": c["rain"] ** (1 / n) for n in range(2, 60)}),
    ],
)
def test_leaving_a_covariate_out(change, plots, covariates):
    assert same(follow([plots, change(covariates)], "--use", "tcc,rain"), plots, covariates)


def test_a_long_name_can_be_copied_from_the_choices(plots, covariates, refusal):
    name = "AG LAND, WOODLAND, (EXCL PASTURED) - AREA OF ALL OPERATIONS, MEASURED IN ACRES"
    table = covariates.rename(columns={"rain": name})
    assert name in refusal(plots, table, use="woodland")
    assert load_study(plots, table, use=[name]).covariate_names == (name,)


@pytest.mark.parametrize(("last", "mark", "value"), [("1", "point", 1231), ("0", "comma", 1.23)])
def test_settling_the_decimal_mark(last, mark, value, plots, save):
    path = save("fips,rain\n" + "".join(f'4400{n},"{n},23{last}"\n' for n in (1, 3, 5, 7, 9)))
    assert follow([plots, path], "--decimal").covariates["rain"][0] == value
    assert load_study(plots, path, decimal=mark).covariates["rain"][0] == value


def workbook(**sheets):
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine="openpyxl") as book:
        for name, frame in sheets.items():
            frame.to_excel(book, sheet_name=name, index=False)
    return file.getvalue()


def test_choosing_a_sheet_spares_another_workbook(plots, covariates, save):
    first = save(workbook(about=pd.DataFrame({"About": ["Ours"]}), data=plots), "plots.xlsx")
    second = save(workbook(old=covariates[:3], new=covariates), "covariates.xlsx")
    assert same(follow([first, second], "--sheet", "new"), plots, covariates)


def test_stating_the_years(plots):
    stray = pd.concat([plots, plots[:1].assign(year=1980)])
    assert same(follow([stray], "--years", (2012, 2014)), plots)


def test_stating_the_unit(plots):
    study = follow([plots.assign(carbon=plots["carbon"] * 1000)], "--plot-units", "kg/ha")
    assert study.plots["carbon"].sum() == pytest.approx(plots["carbon"].sum())


def test_fitting_forested_plots_as_forest(plots):
    study = load_study(plots[plots["carbon"] > 0])
    response = re.search(r"--response ([\w-]+)", " ".join(study.notes))[1]
    assert Quantity(response).unit("Mg/ha") == "Mg/ha of forest"
    assert observations(study, response)["value"].equals(study.plots["carbon"])


def test_naming_the_neighbours(plots):
    pairs = pd.DataFrame({"fips": ["44001", "44003", "44005", "44007"], "next": "44009"})
    assert len(follow([plots], "--column", "next", adjacency=pairs).adjacency) == 4


@pytest.mark.parametrize("ids", [["09110", "09120"], ["02020", "02050"]])
def test_giving_outlines(ids, tmp_path):
    plots = pd.DataFrame({"fips": ids, "year": 2020, "carbon": [0, 9]})
    areas = gpd.GeoDataFrame(
        {"GEOID": ids}, geometry=[shapely.box(x, 41, x + 1, 42) for x in (0, 1)], crs=4326
    )
    areas.to_file(path := tmp_path / "areas.gpkg", layer="fine")
    assert follow([plots], "--areas", path).counties["fips"].tolist() == ids
    own = areas.rename(columns={"GEOID": "zone"})
    assert len(follow([plots], "--id-column", "zone", areas=own).counties) == 2
    mine = plots.rename(columns={"fips": "mine"})
    assert len(follow([mine], "--column", "mine", areas=path).counties) == 2
    areas[:1].to_file(path, layer="coarse")
    assert len(follow([plots], "--sheet", "fine", areas=path).counties) == 2
