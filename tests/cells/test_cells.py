"""Counties, years and numbers as people write them."""

import pandas as pd
import pytest

from countycarbon import load_study


@pytest.fixture
def read(save):
    """The study of two plots with these cells, one of 0 and one of 1 Mg/ha."""

    def read(header, cells, **options):
        return load_study(save(f"{header},carbon\n{cells},0\n{cells},1\n"), **options)

    return read


@pytest.mark.parametrize(
    ("header", "cells", "fips"),
    [
        *[("fips", cell, "06109") for cell in ("6109", "6109.0", "'06109", '="06109"', '"6,109"', "06-109")],
        ("GEOID", "06109", "06109"),
        ("GEO_ID", "0500000US06109", "06109"),
        ("STATECD,COUNTYCD", "6,109", "06109"),
        ("STATEFP,COUNTYFP,NAME", "06,109,Tuolumne", "06109"),
        ("state,fips", "CA,109.0", "06109"),
        ("State,County", "california,TUOLUMNE COUNTY", "06109"),
        ("county", '"Tuolumne County, California"', "06109"),
        ("county", "Tuolumne", "06109"),
        ("state,county", "NM,Dona Ana", "35013"),
        ("state,county", "LA,Saint Mary Parish", "22101"),
        ("state,county", "IL,De Kalb", "17037"),
        ("state,county", "VA,Richmond city", "51760"),
        ("state,county", "VA,Richmond County", "51159"),
        ("state,county", "VA,James City", "51095"),
        ("state,county", "VA,Bedford", "51019"),
        ("state,county", "SD,Shannon", "46102"),
        ("fips", "12025", "12086"),
        ("fips", "51515", "51019"),
        ("lon,lat", "-120.0,38.0", "06109"),
    ],
)
def test_counties(header, cells, fips, read):
    assert set(read(f"year,{header}", f"2014,{cells}").plots["fips"]) == {fips}


def test_retired_codes_are_reported(read):
    assert any("46113 as 46102" in note for note in read("fips,year", "46113,2014").notes)


def test_states_settle_a_name(read):
    assert set(read("county,year", "Kent,2014", states="RI").plots["fips"]) == {"44003"}


def test_a_county_beside_the_city_of_its_name(save):
    table = "state,county,year,carbon\nVA,Richmond,2014,1\nVA,Richmond city,2014,0\n"
    assert load_study(save(table)).plots["fips"].tolist() == ["51159", "51760"]


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("fips", "06999", "unknown county 06999"),
        ("fips", "6109.5", "unknown county '6109.5'"),
        ("fips", "", "empty"),
        ("fips", "109", "five-digit"),
        ("fips", "02020", "Alaska"),
        ("fips", "09110", "planning regions.*--areas"),
        ("state,county", "CT,Capitol Planning Region", "planning regions"),
        ("state,fips", "OR,06109", "is in California"),
        ("county", "Kent", "ambiguous"),
        ("state,county", "VA,Richmond", "51159, 51760"),
        ("state,county", "Narnia,Kent", "not a state"),
        ("lon,lat", "120,38", "outside every county"),
        ("lon,lat", "38,-120", "swapped"),
    ],
)
def test_unknown_counties(header, cells, cause, read):
    with pytest.raises(ValueError, match=f"table.csv, line 2.*{cause}"):
        read(f"year,{header}", f"2014,{cells}")


@pytest.mark.parametrize(
    "cell",
    [
        *("2014.0", '"2,014"', "2014-06-15", "2014-12-31T23:00:00-0800", "6/15/2014", "15.06.2014 10:30"),
        *("20140615", "15-Jun-2014", '"June 15, 2014"', "2014-06", "Jun 2014", "2014/6/15"),
    ],
)
def test_years(cell, read):
    assert read("fips,year", f"44001,{cell}").years == (2014,)


@pytest.mark.parametrize("cell", ["20014", "214", "14", "9999", "2014.5", "2014-2015", "2014/15", "6/7/14"])
def test_not_years(cell, read):
    with pytest.raises(ValueError, match=f"line 2.*'{cell}' in column year"):
        read("fips,year", f"44001,{cell}")


def test_the_year_of_measurement_comes_before_that_of_the_inventory(read):
    assert read("fips,INVYR,MEASYEAR", "44001,2013,2014").years == (2014,)


def test_typed_frames(plots):
    typed = plots.assign(
        fips=plots["fips"].astype(float).astype("category"),
        year=pd.to_datetime(plots["year"].astype(str), format="%Y"),
        species=[["oak", "ash"]] * len(plots),
        carbon=plots["carbon"].astype(object),
    )
    before = typed.copy()
    assert load_study(typed).fingerprint() == load_study(plots).fingerprint()
    assert typed.equals(before)


def rain(save, delimiter, cells, other=None):
    rows = [["fips", "year", "rain", "other"], *(["4400" + code, "2014"] for code in "13")]
    for row, cell in zip(rows[1:], cells, strict=True):
        row += [f'"{cell}"', f'"{other or 1}"']
    return save("\n".join(delimiter.join(row) for row in rows))


TWO = pd.DataFrame({"fips": ["44001", "44003"], "year": 2014, "carbon": [0, 1]})


@pytest.mark.parametrize(
    ("delimiter", "cells", "other", "decimal", "values"),
    [
        (",", ["1,234.5", "987"], None, None, [1234.5, 987]),
        (";", ["1.234,5", "987"], None, None, [1234.5, 987]),
        (";", ["1\u202f234,5", "−2"], None, None, [1234.5, -2]),
        (",", ["45 %", "1e-2"], None, None, [45, 0.01]),
        (",", ["1.234", "987"], None, None, [1.234, 987]),
        (";", ["1,234", "987"], None, None, [1.234, 987]),
        (";", ["1.234", "987"], "2,5", None, [1234, 987]),
        (";", ["1.234", "987"], "2.5", None, [1.234, 987]),
        (",", ["1,234", "987"], "2.5", None, [1234, 987]),
        (",", ["1,234", "987"], None, "point", [1234, 987]),
        (",", ["1,234", "987"], None, "comma", [1.234, 987]),
    ],
)
def test_numbers(delimiter, cells, other, decimal, values, save):
    study = load_study(TWO, rain(save, delimiter, cells, other), use="rain", decimal=decimal)
    assert study.covariates["rain"].tolist() == values


@pytest.mark.parametrize(
    ("delimiter", "cells", "cause"),
    [
        (",", ["1,234", "987"], "--decimal"),
        (";", ["1.234", "987"], "--decimal"),
        (";", ["1.5", "2,5"], "one mark"),
        (",", ["12", "1O"], "'1O' in column rain is not a number"),
        (",", ["12", "inf"], "finite"),
        (",", ["12", "-9999"], "no data"),
        (",", ["12", "NA"], "missing for county 44003"),
    ],
)
def test_not_numbers(delimiter, cells, cause, save, refusal):
    assert cause in refusal(TWO, rain(save, delimiter, cells), use="rain")


def test_canopy_cover_is_never_thousands(save):
    study = load_study(TWO, save("fips;tcc\n44001;17.009\n44003;50.068\n"))
    assert study.covariates["tcc"].tolist() == [17.009, 50.068]
