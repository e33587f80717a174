"""Which columns become covariates, and their values in every county and year."""

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from countycarbon import load_study


def noted(study, text):
    return any(text in note for note in study.notes)


@pytest.mark.parametrize("form", ["{name}_{year}", "{name}{year}", "{year} {name}", "{name}.{year}"])
def test_wide(form, plots, covariates, save):
    wide = covariates.pivot(index="fips", columns="year")
    wide.columns = [form.format(name=name, year=year) for name, year in wide.columns]
    assert_frame_equal(load_study(plots, save(wide.reset_index())).covariates, covariates)


def test_wide_by_year_alone_goes_by_the_file(plots, covariates, save, refusal):
    wide = covariates.pivot(index="fips", columns="year", values="tcc").reset_index()
    assert load_study(plots, save(wide, "income_1969_2018.csv")).covariate_names == ("income",)
    assert load_study(plots, save(wide, "tcc.csv")).covariates["tcc"].equals(covariates["tcc"])
    canopy = wide.set_index("fips").add_prefix("canopy_")
    assert load_study(plots, canopy, columns={"tcc": "canopy"}).covariates["tcc"].equals(covariates["tcc"])
    assert "20014" in refusal(plots, canopy.rename(columns={"canopy_2014": "canopy_20014"}))


def test_earth_engine_export(plots, covariates, save):
    export = covariates.rename(columns={"fips": "GEOID", "tcc": "mean"}).drop(columns="rain")
    export = pd.concat([export, export[:1].assign(GEOID="72001"), export[:1].assign(GEOID="09110")])
    extras = {"system:index": range(17), "ALAND": range(17), "INTPTLAT": "+41.7", "LSAD": "06", "NAME": "x"}
    outline = '{"type":"Polygon","coordinates":[' + "[-71.1,41.7]," * 20_000 + "]}"
    path = save(export.assign(STATEFP=export["GEOID"].str[:2], **extras, **{".geo": outline}))
    study = load_study(plots, path, columns={"tcc": "mean"})
    assert_frame_equal(study.covariates, covariates.drop(columns="rain"))
    assert noted(study, "system:index, ALAND") and noted(study, "2 rows for places")
    assert noted(load_study(plots, path), "--column tcc=mean")


def test_use(plots, covariates):
    def used(use):
        return load_study(
            plots, covariates.assign(lat=range(15), X=range(1, 16), crew="A"), use=use
        ).covariate_names

    assert used(None) == ("tcc", "rain")
    assert used([]) == used("none") == ()
    assert used("RAIN, elevation,lat") == ("rain", "elevation", "lat")


def test_without_year_a_value_holds_throughout(plots, covariates):
    first = covariates[covariates["year"] == 2012]
    study = load_study(plots, [covariates.drop(columns="rain"), first[["fips", "rain"]]])
    assert study.covariates["rain"].tolist() == first["rain"].repeat(3).tolist()


def test_fill_uses_years_outside_the_fit_and_holds_the_ends(plots, refusal):
    rows = [(f"4400{code}", year, code + year - 2000) for code in (1, 3, 5, 7, 9) for year in (2005, 2013)]
    table = pd.DataFrame(rows, columns=["fips", "year", "tcc"])
    assert "44001 (Bristol, RI) in 2012" in refusal(plots, table)
    assert load_study(plots, table, fill="linear").covariates["tcc"][:3].tolist() == [13, 14, 14]
    table["tcc"] = table["tcc"].where(table["fips"] != "44003")
    assert "44003" in refusal(plots, table, fill="linear")


def test_the_first_table_decides_the_counties(plots, covariates, refusal):
    fewer, tcc, rain = (
        plots[plots["fips"] != "44001"],
        covariates.drop(columns="rain"),
        covariates.drop(columns="tcc"),
    )
    study = load_study(fewer, [tcc[3:], rain])
    assert len(study.counties) == 4 and noted(study, "Left out 1 county")
    assert "44001 (Bristol, RI) has plots but is missing" in refusal(plots, tcc[3:])
    assert "rain is missing for county 44001" in refusal(fewer, [tcc, rain[3:]])
    assert "unknown county 44011" in refusal(fewer, tcc.replace("44001", "44011"))


def test_a_merged_county_yields_to_its_successor():
    plots = pd.DataFrame({"fips": [51515, 51031], "year": 2014, "carbon": [0, 1]})
    study = load_study(plots, pd.DataFrame({"fips": [51515, 51019, 51031], "tcc": [10, 60, 50]}))
    assert study.covariates["tcc"].tolist() == [60, 50]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda c: pd.concat([c, c[4:5]]), "row 16: county 44003 (Kent, RI) in 2013 is a duplicate of row 5"),
        (lambda c: [c, c.drop(columns="rain")], "tcc is duplicated"),
        (lambda c: pd.concat([c, c["rain"]], axis=1), "duplicate columns named 'rain'"),
        (lambda c: c.assign(rain=7), "rain is the same (7)"),
        (lambda c: c.assign(mix=c["tcc"] * 2 - c["rain"] + 1), "mix is collinear with tcc, rain,"),
        (lambda c: c.assign(inches=c["rain"] / 25.4), "inches is collinear with rain,"),
        (lambda c: c.assign(tcc=[255, *c["tcc"][1:]]), "from 0 to 100"),
        (lambda c: c.assign(rain=["9oo", *c["rain"][1:]]), "'9oo'"),
        (lambda c: c.rename(columns={"rain": "Intercept"}), "cannot be named"),
    ],
)
def test_refusals(change, cause, plots, covariates, refusal):
    assert cause in refusal(plots, change(covariates))


def test_warnings(plots, covariates):
    assert noted(load_study(plots, covariates.assign(tcc=covariates["tcc"] / 100)), "fraction")
    assert noted(
        load_study(plots, covariates.assign(inches=(covariates["rain"] / 25.4).round(2))), "nearly collinear"
    )
    assert noted(load_study(plots, covariates.assign(rain=covariates["year"])), "only between years")
    assert noted(load_study(plots, covariates.assign(rain=None)), "rain is empty")


@pytest.mark.parametrize(
    "name", ["<b>Rain</b>", "=1+1", "../rain", "mean", "n", "rain, mm", "carbon", "x", "x1"]
)
def test_names_stay_text(name, plots, covariates, save):
    study = load_study(plots, save(covariates.rename(columns={"rain": name})), use=["tcc", name])
    assert load_study(plots, covariates.rename(columns={"rain": name})).covariate_names == ("tcc", name)
    assert study.covariates[name].equals(covariates["rain"])
    assert load_study(dataset=study).fingerprint() == study.fingerprint()


def test_starting_from_a_study(plots, covariates, refusal):
    earlier = load_study(plots, covariates)
    other = covariates[["fips", "year"]].assign(tcc=range(15), slope=covariates["rain"] % 7)
    study = load_study(covariates=other, dataset=earlier, years=(2013, 2014))
    assert study.covariate_names == ("tcc", "rain", "slope")
    assert study.covariates["tcc"][:3].tolist() == [1, 2, 4] and noted(study, "in place of")
    assert "in 2015" in refusal(dataset=earlier, years=(2012, 2015))
    assert "does not cover CT" in refusal(dataset=earlier, states="RI,CT")
