"""Invented tables in the shapes that agencies and programs publish give the study of a plain one."""

import io
import zipfile

import numpy as np
import pandas as pd
import pyogrio
import pytest
from pandas.testing import assert_frame_equal

from countycarbon import load_study

NAMES = {
    "44001": "Bristol",
    "44003": "Kent",
    "44005": "Newport",
    "44007": "Providence",
    "44009": "Washington",
}
YEARS = [2012, 2013, 2014]


@pytest.fixture
def clean(covariates):
    jobs = np.random.default_rng(2).integers(2000, 90_000, 15) * 10.0
    return covariates[["fips", "year"]].assign(jobs=jobs)


def rows(clean):
    return [(fips, NAMES[fips], year, int(jobs)) for fips, year, jobs in clean.to_numpy()]


def series(clean):
    return [(fips, NAMES[fips], part["jobs"].astype(int).tolist()) for fips, part in clean.groupby("fips")]


def joined(values):
    return ",".join(map(str, values))


def wide(form):
    return lambda c: [
        "GEOID," + joined(form.format(year) for year in YEARS),
        *(f"{fips},{joined(jobs)}" for fips, _, jobs in series(c)),
    ]


def long(header, form):
    return lambda c: [
        header,
        *(
            form.format(n=n, fips=fips, county=fips[2:], name=name, year=year, jobs=jobs, moe=jobs % 97)
            for n, (fips, name, year, jobs) in enumerate(rows(c), 1)
        ),
    ]


def timed(header, time):
    return lambda c: [header, *(f"{fips},{time(year)},{jobs}" for fips, _, year, jobs in rows(c))]


def milliseconds(year):
    return pd.Timestamp(year, 1, 1).value // 10**6


SHAPES = {
    "census estimates": lambda c: [
        "SUMLEV,REGION,DIVISION,STATE,COUNTY,STNAME,CTYNAME,jobs2012,jobs2013,jobs2014",
        "040,1,1,44,000,Rhode Island,Rhode Island,7,8,9",
        *(f"050,1,1,44,{f[2:]},Rhode Island,{name} County,{joined(jobs)}" for f, name, jobs in series(c)),
    ],
    "census download": lambda c: [
        "GEO_ID,NAME,year,jobs,S1901_C01_012M,",
        "Geography,Geographic Area Name,Year,Estimate!!Jobs,Margin of Error!!Jobs,",
        "0100000US,United States,2012,1,*****,",
        "0400000US44,Rhode Island,2012,1,(X),",
        *(f'0500000US{f},"{name} County, Rhode Island",{y},{j},{j % 97},' for f, name, y, j in rows(c)),
    ],
    "nass": lambda c: [
        "Program,Year,Period,Geo Level,State,State ANSI,Ag District,Ag District Code,County,County ANSI,"
        "watershed_code,Data Item,Value,CV (%)",
        *(
            f'SURVEY,{y},YEAR,COUNTY,RHODE ISLAND,44,A,10,{name.upper()},{f[2:]},00000000,{item},"{cell}",3.1'
            for f, name, y, j in [*rows(c), ("", "Other (combined) counties", 2012, 5)]
            for item, cell in (("jobs", f"{j:,}"), ("farms", " (D)"))
        ),
    ],
    "bea": lambda c: [
        "GeoFIPS,GeoName,Region,TableName,LineCode,IndustryClassification,Description,Unit,2012,2013,2014",
        *(
            f' "{f}" ,"{name}, RI*",1,CAINC1,{line},"...","{item} ","Number",{joined(cells)}'
            for f, name, jobs in [
                ("00000", "United States", [1, 2, 3]),
                ("44901", "A + B", [1] * 3),
                *series(c),
            ]
            for line, item, cells in ((1, "jobs", jobs), (2, "wages", ["(NA)"] * 3))
        ),
        '"Note: See the included footnote file."',
        "Last updated: November 14, 2019",
    ],
    "ers attributes": lambda c: [
        "FIPS_Code,State,Area_Name,Attribute,Value",
        "0,US,United States,jobs_2012,1",
        *(f'{f},RI,"{name} County, RI",jobs_{y},{j}' for f, name, y, j in rows(c)),
        *(f'{f},RI,"{name} County, RI",Rural_Urban_Continuum_Code_2013,{f[-1]}' for f, name, _ in series(c)),
    ],
    "totals by name": lambda c: [
        *long("county,year,jobs", "{name},{year},{jobs}")(c)[:8],
        *(f"{name},,1" for name in ("Rhode Island", "State Total", "Other counties", "United States")),
        *long("", "{name},{year},{jobs}")(c)[8:],
    ],
    "noaa months": lambda c: [
        "# Title: something monthly",
        "ID,Date,jobs",
        *(f"RI-{f[2:]},{y}{m:02d},{j + 2 * m - 13}" for f, _, y, j in rows(c) for m in range(1, 13)),
    ],
    "year and month": lambda c: [
        "fips,year,month,jobs",
        *(f"{f},{y},{m},{j + 2 * m - 13}" for f, _, y, j in rows(c) for m in range(1, 13)),
    ],
    "weeks": lambda c: [
        "MapDate,FIPS,jobs,ValidEnd,StatisticFormatID",
        *(f"{y}0{m}04,{f},{j + m - 6},{y}-0{m}-10,1" for f, _, y, j in rows(c) for m in (3, 9)),
    ],
    "a column for each month": lambda c: [
        "fips," + joined(f"X{y}{m:02d}_jobs" for y in YEARS for m in range(1, 13)),
        *(f"{f},{joined(j + 2 * m - 13 for j in jobs for m in range(1, 13))}" for f, _, jobs in series(c)),
    ],
    "first and last day": wide("jobs_{0}0101_{0}1231"),
    "milliseconds": timed("GEOID,system:time_start,jobs", milliseconds),
    "milliseconds with exponent": timed("GEOID,date,jobs", lambda y: f"{milliseconds(y) / 1e12}E12"),
    "image ids": timed("GEOID,system:index,jobs", lambda y: f"{y}_01_01_{7:020x}"),
    "serial dates": timed(
        "fips,date,jobs", lambda y: (pd.Timestamp(y, 1, 1) - pd.Timestamp(1899, 12, 30)).days
    ),
    "write.table": long('"fips" "year" "jobs"', '"{n}0" "{fips}" {year} {jobs}'),
    "write.table, unquoted": long("fips\tyear\tjobs", "{n}\t{fips}\t{year}\t{jobs}"),
    "row numbers": long("Lfd,...2,X.1,fips,year,jobs", "{n},{n},{n}0,{fips},{year},{jobs}"),
    "errors": long("fips,year,jobs,jobs_se,MOE,90% CI Lower Bound", "{fips},{year},{jobs},{moe},{moe},{moe}"),
    "codes by content": long("where,again,part,year,jobs", "{fips},{fips},{county},{year},{jobs}"),
    "code, then name": long("County code and name,year,jobs", "{fips} RI {name},{year},{jobs}"),
    "name, then code": long("The county in question,year,jobs", "{name} County ({fips}),{year},{jobs}"),
    "a header of two rows": lambda c: [
        "Annual figures for counties,,,",
        "Geographic Area,Estimate (as of July 1),,",
        ",2012,2013,2014",
        "Rhode Island,7,8,9",
        *(f'".{name} County, Rhode Island",{joined(jobs)}' for _, name, jobs in series(c)),
    ],
    "nhgis": long("GISJOIN,year,jobs", "G440{county}0,{year},{jobs}"),
    "a crew's name": long("fips,name,year,jobs", "{fips},Smith,{year},{jobs}"),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_same_as_clean(shape, plots, clean, save):
    study = load_study(plots, save("\n".join(SHAPES[shape](clean)) + "\n", "jobs.csv"))
    assert_frame_equal(study.covariates, clean, check_exact=True)


@pytest.mark.parametrize(
    ("form", "name"),
    [
        ("jobs_{}_mean", "jobs_mean"),
        ("jobs (all) {}", "jobs (all)"),
        ("mean.jobs_{}_v2013.4", "mean.jobs_v2013.4"),
        ("X{}.01.01_jobs", "jobs"),
    ],
)
def test_a_year_inside_a_name(form, name, plots, clean, save):
    path = save("\n".join(wide(form)(clean)))
    assert load_study(plots, path).covariate_names == (name,)
    assert_frame_equal(load_study(plots, path, columns={"jobs": name}).covariates, clean)


def test_periods_and_survey_tables_are_no_years(plots, covariates):
    names = [
        "change_2000_2010",
        "change_2010_2020",
        "S1901_C01_001E",
        "S2001_C01_001E",
        "a 2007-11",
        "a 2008-12",
    ]
    table = covariates[["fips", "year"]].query("year == 2012").drop(columns="year")
    for pair in (names[:2], names[2:4], names[4:]):
        table[pair] = np.random.default_rng(0).random((5, 2))
        assert load_study(plots, table[["fips", *pair]]).covariate_names == tuple(pair)


def test_a_year_beside_its_months(plots, refusal):
    table = pd.DataFrame(1, list(NAMES), ["a_2012", "a_2013", "a_201201", "a_201202"]).rename_axis("fips")
    assert "a_201201 duplicates a_2012" in refusal(plots, table)


def test_counties_are_not_found_without_a_header(plots, clean, save, refusal):
    assert "no column for the county" in refusal(plots, save(clean.to_csv(index=False, header=False)))


def test_what_only_looks_like_bookkeeping_stays(plots, covariates):
    for name in ("drought_code", "aspect_se", "V1"):
        assert load_study(plots, covariates.rename(columns={"rain": name})).covariate_names == ("tcc", name)


def test_dbase_and_archives(plots, clean, tmp_path):
    pyogrio.write_dataframe(clean, tmp_path / "table.dbf")
    with zipfile.ZipFile(tmp_path / "dbf.zip", "w") as archive:
        archive.write(tmp_path / "table.dbf", "table.dbf")
    with zipfile.ZipFile(tmp_path / "csv.zip", "w") as archive:
        archive.writestr("T-Data.csv", clean.to_csv(index=False))
        archive.writestr("T-Column-Metadata.csv", "Column Name,Label\n")
    for name in ("table.dbf", "dbf.zip", "csv.zip"):
        assert_frame_equal(load_study(plots, tmp_path / name).covariates, clean)


def test_a_cut_off_dbase_table(plots, clean, tmp_path, save, refusal):
    pyogrio.write_dataframe(clean, tmp_path / "table.dbf")
    assert "damaged" in refusal(plots, save((tmp_path / "table.dbf").read_bytes()[:-300], "cut.dbf"))


def test_a_sheet_of_descriptions(plots, clean, save):
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine="openpyxl") as book:
        about = pd.DataFrame({"No.": [1, 2, 3], "Name": list(clean), "Label": ["County", "Year", "Jobs"]})
        about.to_excel(book, sheet_name="Variables", index=False)
        clean.to_excel(book, sheet_name="Figures", index=False)
    assert_frame_equal(load_study(plots, save(file.getvalue(), "book.xlsx")).covariates, clean)


@pytest.mark.parametrize("mark", ["(D)", "(NA)", "(X)", "N", "**", "Suppressed", ".."])
def test_withheld_values_are_missing(mark, plots, clean, refusal):
    table = clean.assign(jobs=clean["jobs"].astype(str).mask(clean.index == 1, mark))
    assert "missing for county 44001" in refusal(plots, table)
    study = load_study(plots, table, fill="linear")
    assert study.covariates["jobs"][1] == clean["jobs"][[0, 2]].mean()
    assert "1 withheld value" in study.notes[0]


def test_less_than_half_the_unit_is_zero(plots, clean):
    table = clean.assign(jobs=clean["jobs"].astype(str).mask(clean.index == 1, "(Z)"))
    assert load_study(plots, table).covariates["jobs"][1] == 0


@pytest.mark.parametrize("code", [-666666666, -99.9, -1, 99999999])
def test_codes_for_no_data(code, plots, clean, refusal):
    clean.loc[4, "jobs"] = code
    assert f"row 5: '{code}' in column jobs looks like a code" in refusal(plots, clean)
    assert load_study(plots, clean, use="none").covariate_names == ()


def test_an_honest_value_that_is_written_like_a_code(plots, clean):
    migration = clean.assign(jobs=[-999, -1040, *range(-2000, 4500, 500)])
    assert load_study(plots, migration).covariates["jobs"][0] == -999


def test_a_code_is_not_averaged_in(plots, clean, save, refusal):
    lines = SHAPES["year and month"](clean)
    lines[5] = "44001,2012,5,-99.99"
    assert "line 6: '-99.99'" in refusal(plots, save("\n".join(lines)))


def test_a_code_among_plots(plots, refusal):
    plots.loc[2, "carbon"] = 999
    assert "row 3: '999' in column carbon looks like a code" in refusal(plots)


def test_part_of_a_year_is_reported(plots, clean, save):
    lines = SHAPES["year and month"](clean)

    def notes(kept):
        return " ".join(load_study(plots, save("\n".join([lines[0], *filter(kept, lines[1:])]))).notes)

    assert "averaged" in notes(bool) and "only part" not in notes(bool)
    assert "only part of 2014 (as few as 11 of 12" in notes(lambda line: ",2014,12," not in line)
    assert "one month in each year" in notes(lambda line: ",11," in line)


def test_events_are_not_averaged(plots, clean, refusal):
    fires = pd.concat([clean, clean]).assign(date=pd.date_range("2012-03-01", periods=30, freq="9D"))
    assert "sum of events" in refusal(plots, fires.drop(columns="year"))


@pytest.mark.parametrize("column", ["county", "NAME", "Area_Name"])
def test_a_name_that_contradicts_its_code(column, plots, clean, refusal):
    swapped = NAMES | {"44003": "Newport", "44005": "Kent"}
    cause = "row 4: county 44003 is Kent County, RI, but the row says 'Newport'"
    assert cause in refusal(plots, clean.assign(**{column: clean["fips"].map(swapped)}))
    assert "but the row says" in refusal(plots.assign(**{column: plots["fips"].map(swapped)}))
    unknown = clean.assign(**{column: clean["fips"].map(NAMES | {"44009": "South County"})})
    assert_frame_equal(load_study(plots, unknown).covariates, clean)


def test_a_state_is_no_plot(plots, refusal):
    assert "44000 is the code of a state" in refusal(plots.replace("44009", "44000"))


def test_a_list_of_places_is_said_to_be_one(plots):
    study = load_study(plots, pd.DataFrame({"fips": list(NAMES), "name": list(NAMES.values())}))
    assert "gives no covariate" in study.notes[0]
