"""Files as people save them give the same study as clean ones."""

import csv
import gzip
import io
import zipfile

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from countycarbon import load_study
from countycarbon.formats import limits


def text(frame, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n", **options})


def workbook(sheets, **options):
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine="openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, **options)
    return file.getvalue()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


README = pd.DataFrame({"About": ["Measured in summer"]})
WAYS = {
    "bom": lambda f: text(f).encode("utf-8-sig"),
    "utf-16": lambda f: text(f, sep="\t", lineterminator="\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda f: text(f).encode("utf-16-be"),
    "code page": lambda f: text(f.assign(crew="Peña")).encode("cp1252"),
    "old mac": lambda f: text(f, lineterminator="\r"),
    "doubled returns": lambda f: text(f, lineterminator="\r\r\n"),
    "semicolons": lambda f: text(f, sep=";"),
    "decimal commas": lambda f: text(f, sep=";", decimal=","),
    "quoted decimal commas": lambda f: text(f, decimal=","),
    "sep line": lambda f: "sep=;\n" + text(f, sep=";"),
    "pipes": lambda f: text(f, sep="|"),
    "aligned": lambda f: f.to_string(index=False),
    "spaces": lambda f: text(f, quoting=csv.QUOTE_NONNUMERIC).replace(",", ", "),
    "spaces on both sides": lambda f: text(f, quoting=csv.QUOTE_NONNUMERIC).replace(",", " , "),
    "title": lambda f: "Carbon by county, year and state\nState:,Rhode Island\n\n" + text(f),
    "padded title": lambda f: "County;;\n;;\n" + text(f, sep=";"),
    "units": lambda f: text(f).replace("\n", "\n,,Mg/ha\n", 1),
    "empty rows": lambda f: text(f).replace("\n", "\n\n,,\n"),
    "footnote": lambda f: text(f) + "\nSource: our survey, 2015\n",
    "total": lambda f: text(f) + "Total,,123\n",
    "comments": lambda f: "# made by hand\n" + text(f[:4]) + "# a, b, c, d, e\n" + text(f[4:], header=False),
    "joined files": lambda f: text(f[:4]) + text(f[4:]),
    "trailing delimiter": lambda f: text(f, lineterminator=",\n").replace(",\n", "\n", 1),
    "no last newline": lambda f: text(f).rstrip(),
    "upper case": lambda f: text(f.rename(columns={"fips": "FIPS", "year": " Year ", "tcc": "TCC (%)"})),
    "index": lambda f: text(f, index=True),
    "cells of two lines": lambda f: text(f.assign(remark='steep,\n6" of snow')),
    "excel": lambda f: workbook({"Sheet1": f.astype({"fips": int})}),
    "excel, offset": lambda f: workbook({"Notes": README, "Data": f}, startrow=3, startcol=2),
    "parquet": lambda f: f.to_parquet(),
    "parquet, indexed": lambda f: f.set_index(["fips", "year"]).to_parquet(),
    "gzip": lambda f: gzip.compress(text(f).encode()),
    "zip": lambda f: zipped({"a/table.csv": text(f), "__MACOSX/._table.csv": "x"}),
}


@pytest.mark.parametrize("way", WAYS)
def test_same_as_clean(way, plots, covariates, save):
    study = load_study(save(WAYS[way](plots), "plots"), save(WAYS[way](covariates), "covariates"))
    assert_frame_equal(study.plots, plots.sort_values(list(plots), ignore_index=True), check_exact=True)
    assert_frame_equal(study.covariates, covariates, check_exact=True)


@pytest.mark.parametrize("way", [way for way in WAYS if "excel" not in way])
def test_long_files_too(way, plots, save):
    plots = pd.concat([plots] * 20, ignore_index=True)
    assert load_study(save(WAYS[way](plots))).plots.equals(plots.sort_values(list(plots), ignore_index=True))


@pytest.mark.parametrize("position", [5, 990])
@pytest.mark.parametrize("row", ["44001,2012,x,", '44001,2012,1,"steep', "44001,2012,1,a,b"])
def test_errors_in_long_files_name_their_line(position, row, save, refusal):
    lines = ["Title", "fips,year,carbon,remark", "", *["44001,2012,1,"] * 1000]
    lines[position] = row
    assert f"line {position + 1}:" in refusal(save("\r\n".join(lines)))


def test_skipped_rows_are_reported(plots, save):
    notes = " ".join(load_study(save("My title\n" + text(plots) + "Total,,5\n")).notes)
    assert "My title" in notes and "Total" in notes


def test_errors_count_the_lines_of_the_file(plots, save, refusal):
    start = "Title\n\nfips,year,carbon,remark\n\n"
    assert "line 6:" in refusal(save(start + "44001,2012,1,a\n44001,2012,x,b\n"))
    assert "line 7:" in refusal(save(start + '44001,2012,1,"a\nb"\n44001,2012,x,b\n'))
    plots.loc[2, "carbon"] = -1
    assert "row 7:" in refusal(save(workbook({"a": plots}, startrow=3)))


def test_a_stray_quotation_mark_swallows_no_rows(save, refusal):
    message = refusal(save('fips,year,carbon,remark\n44001,2012,1,"steep\n44003,2012,2,\n44003,2012,0,\n'))
    assert "line 2" in message and "quotation mark" in message


def test_a_cut_off_last_row_is_no_footnote(plots, save, refusal):
    assert "line 32" in refusal(save(text(plots) + "44001,2012"))
    assert "line 32" in refusal(save(text(plots) + "44001"))


def test_sheets(plots, covariates, save, refusal):
    both = save(workbook({"Covariates": covariates, "Plots": plots}), "both.xlsx")
    assert load_study(both, both).covariate_names == ("tcc", "rain")
    two = save(workbook({"old": plots[:10], "new": plots}), "two.xlsx")
    assert "old, new" in refusal(two)
    assert len(load_study(two, sheet="new").plots) == 30


def test_cyrillic_code_page(plots, covariates, save):
    name = "среднегодовые осадки"
    path = save(text(covariates.rename(columns={"rain": name})).encode("cp1251"))
    assert load_study(plots, path).covariate_names == ("tcc", name)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("\n\n", "empty"),
        ("fips,year,carbon", "no rows"),
        ("44001,2012,3\n44003,2012,0\n", "no column for the county"),
        ("fips,carbon\n44001,3\n", "no year column"),
        ("fips,year,AGC\n44001,2012,3\n", "--column carbon=NAME"),
        ("fips,year,carbon,Carbon\n44001,2012,3,4\n", "duplicate"),
        ("fips,year,carbon\n44001,2012,3\n44001,2012,3,5\n", "line 3: 4 cells"),
        ("<!DOCTYPE html><html>", "not a table"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a table"),
        (b"PK\x03\x04cut", "damaged"),
        (b"PAR1cut", "damaged"),
        (b"\x1f\x8bcut", "damaged"),
        (b"\xd0\xcf\x11\xe0cut", "damaged"),
        (zipped({"a.csv": "", "b.csv": ""}), "a.csv, b.csv"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_unusable_files(content, cause, save, refusal):
    message = refusal(save(content, "mine.csv"))
    assert "mine.csv" in message and cause in message


def test_absent_file_and_folder(tmp_path, refusal):
    assert "no file" in refusal(tmp_path / "absent.csv")
    assert "folder" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("limit", "way"),
    [
        ("FILE_BYTES", "bom"),
        ("UNZIPPED_BYTES", "zip"),
        ("UNZIPPED_BYTES", "gzip"),
        ("UNZIPPED_BYTES", "parquet"),
        ("SHEET_CELLS", "excel"),
        ("ROWS", "bom"),
        ("COLUMNS", "bom"),
        ("AREA_YEARS", "bom"),
        ("YEARS", "bom"),
        ("COVARIATES", "bom"),
    ],
)
def test_limits(limit, way, plots, covariates, save, refusal, monkeypatch):
    monkeypatch.setattr(limits, limit, 1)
    assert "limit" in refusal(save(WAYS[way](plots)), covariates)
