"""The same tables give the same plots however they are stored; damaged files are named."""

import csv
import shutil
import sqlite3
import zipfile
from contextlib import closing

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from countycarbon import InputError, import_fia
from countycarbon.files import archives
from countycarbon.sources.fia import tables as fia_tables


def bundle(folder, path, inside=""):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for file in folder.iterdir():
            archive.write(file, inside + file.name)
            archive.writestr(f"__MACOSX/._{file.name}", b"\0\5")
    return path


def database(tables, path):
    path.parent.mkdir(exist_ok=True)
    with closing(sqlite3.connect(path)) as connection:
        for name, frame in tables.items():
            frame.to_sql(name, connection, index=False)
    return path


def unzipped_one_by_one(tables, folder):
    for file in list(tables.save(folder).iterdir()):
        (folder / file.stem).mkdir()
        file.rename(folder / file.stem / file.name)
    return folder


def with_other_tables(tables, folder):
    for name in ("RI_SUBP_COND", "RI_SITETREE", "RI_OZONE_PLOT", "RI_TREE_GRM_ESTN"):
        (tables.save(folder) / f"{name}.csv").write_text("CN,X\n1,2\n")
    return sorted(folder.iterdir())


def altered(tables, change):
    tables.update({name: change(frame) for name, frame in tables.items()})
    return tables


def with_whole_number_keys(frame):
    return frame.astype({name: "int64" for name in frame if name.endswith("CN")})


LAYOUTS = {
    "folder": lambda t, to: str(t.save(to)),
    "no state in the names": lambda t, to: t.save(to, ""),
    "national tables": lambda t, to: t.save(to, "ENTIRE_"),
    "a zip for each table": lambda t, to: t.save_zipped(to),
    "zips beside their contents": lambda t, to: t.save_zipped(t.save(to)),
    "one zip": lambda t, to: bundle(t.save(to), to.with_name("RI_CSV.zip")),
    "a zipped folder": lambda t, to: bundle(t.save(to), to.with_name("mine.zip"), "data/"),
    "a folder for each table": unzipped_one_by_one,
    "a pattern with other tables": with_other_tables,
    "quoted, with a BOM and CRLF": lambda t, to: t.save(
        to, encoding="utf-8-sig", lineterminator="\r\n", quoting=csv.QUOTE_ALL
    ),
    "a Windows code page": lambda t, to: altered(t, lambda f: f.assign(X="Doña")).save(to, encoding="cp1252"),
    "lower case and NA": lambda t, to: altered(t, lambda f: f.assign(X=None).rename(columns=str.lower)).save(
        to, "ri_", na_rep="NA"
    ),
    "SQLite": lambda t, to: database(t, to / "my #1 100%.db"),
    "SQLite, all text": lambda t, to: database(altered(t, lambda f: f.astype(str)), to / "fia"),
    "SQLite, number keys": lambda t, to: database(altered(t, with_whole_number_keys), to / "a.sqlite").parent,
    "SQLite, zipped": lambda t, to: bundle(
        database(t, to / "RI.db").parent, to.with_name("SQLite_FIADB_RI.zip")
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_plots(tables, tmp_path, layout):
    tables["PLOT"].loc[0, "SRV_CN"] = "2"
    expected = import_fia(tables)
    plots = import_fia(LAYOUTS[layout](tables, tmp_path / "fia"))
    assert_frame_equal(plots, expected, rtol=1e-12)
    assert plots.attrs == expected.attrs


def test_rhode_island_is_the_same_zipped_and_in_sqlite(real_data, tmp_path):
    files = {
        name: real_data / "rhode-island" / f"RI_{name}.csv" for name in ("PLOT", "COND", "TREE", "SURVEY")
    }
    (tmp_path / "csv").mkdir()
    for file in files.values():
        shutil.copyfile(file, tmp_path / "csv" / file.name)
    frames = {
        name: pd.read_csv(file, low_memory=False).dropna(axis=1, how="all") for name, file in files.items()
    }
    expected = import_fia(tmp_path / "csv")
    assert len(expected) == 279
    assert_frame_equal(
        import_fia(bundle(tmp_path / "csv", tmp_path / "RI_CSV.zip")), expected, check_exact=True
    )
    assert_frame_equal(import_fia(database(frames, tmp_path / "RI.db")), expected, rtol=1e-12)


@pytest.mark.parametrize("note", ['a "quote",\nand a second line', "plain"])
def test_rows_survive_being_read_in_pieces(tables, tmp_path, monkeypatch, note):
    expected = import_fia(tables)
    tables["TREE"].insert(1, "NOTES", note)
    monkeypatch.setattr(fia_tables, "_PIECE_BYTES", 211)
    monkeypatch.setattr(fia_tables, "_BATCH_ROWS", 50)
    assert_frame_equal(import_fia(tables.save(tmp_path)), expected, rtol=1e-12)


def test_states_in_different_forms_are_joined(inventory, tmp_path):
    inventory(44).save(tmp_path)
    inventory(9).save_zipped(tmp_path, "CT_")
    database(inventory(25), tmp_path / "MA.db")
    database(inventory(44), tmp_path / "RI.db")
    database({"contacts": pd.DataFrame({"name": ["x"]})}, tmp_path / "unrelated.db")
    assert import_fia(tmp_path).fips.str[:2].value_counts().to_dict() == {"09": 120, "25": 120, "44": 120}


def test_a_state_does_not_borrow_the_trees_of_another(inventory, tmp_path):
    inventory(44).save(tmp_path)
    (inventory(9).save(tmp_path, "CT_") / "CT_TREE.csv").unlink()
    with pytest.raises(InputError, match=r"No TREE table goes with .*CT_PLOT.csv"):
        import_fia(tmp_path)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[: text.rindex(b",1,1,")], "damaged or cut off .* 2 of 8 columns"),
        (lambda text: b"", "no header"),
        (lambda text: b"<!DOCTYPE html><html>", "is a web page"),
        (lambda text: text.replace(b",6.0,", b",six,", 1), "TPA_UNADJ holds 'six'"),
        (lambda text: text.replace(b",", b";"), "not comma-separated"),
        (lambda text: text.decode().encode("utf-16"), "not comma-separated"),
        (lambda text: text[:5000] + bytes(7 << 20), "damaged or cut off"),
    ],
)
def test_a_damaged_csv_file_is_named(tables, tmp_path, spoil, message):
    file = tables.save(tmp_path) / "RI_TREE.csv"
    file.write_bytes(spoil(file.read_bytes()))
    with pytest.raises(InputError, match=f"RI_TREE.csv.*{message}"):
        import_fia(tmp_path)


@pytest.mark.parametrize(
    "spoil",
    [lambda data: data[:-200], lambda data: data.replace(b",6.0,", b",6.1,", 1), lambda data: b"<html>"],
)
def test_a_damaged_zip_is_named(tables, tmp_path, spoil):
    file = tables.save_zipped(tmp_path) / "RI_TREE.zip"
    file.write_bytes(spoil(file.read_bytes()))
    with pytest.raises(InputError, match=r"RI_TREE.zip is damaged or cut off"):
        import_fia(tmp_path)


def test_a_cut_off_database_is_named(tables, tmp_path):
    file = database(tables, tmp_path / "RI.db")
    file.write_bytes(file.read_bytes()[:20_000])
    with pytest.raises(InputError, match=r"RI.db is damaged or cut off"):
        import_fia(file)


def test_two_different_copies_of_a_table_are_refused(tables, tmp_path):
    tables.save(tmp_path)
    tables["TREE"][:200].to_csv(tmp_path / "RI_TREE (1).csv", index=False)
    with pytest.raises(InputError, match="different copies of one table"):
        import_fia(tmp_path)


def test_limits_on_unzipped_size_and_rows(tables, tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "MAX_UNZIPPED_BYTES", 10_000)
    with pytest.raises(InputError, match=r"RI_TREE.zip unzips to .* the limit is"):
        import_fia(tables.save_zipped(tmp_path))
    monkeypatch.setattr(fia_tables, "MAX_ROWS", 100)
    with pytest.raises(InputError, match="more than 100 rows"):
        import_fia(tables)


def test_sources_without_tables_are_named(tmp_path):
    (tmp_path / "notes.txt").write_text("nothing")
    for source, message in [
        ("absent", "does not exist"),
        ("", "no FIA table"),
        ("notes.txt", "no FIA table"),
    ]:
        with pytest.raises(InputError, match=message):
            import_fia(tmp_path / source)


def test_the_command_writes_the_plots_and_reports(tables, tmp_path, run):
    tables["PLOT"].loc[0, "INTENSITY"] = 2
    out = tables.save(tmp_path) / "plots.csv"
    code, said = run("import-fia", tmp_path, "--all-intensities", "--below-ground", "--out", out)
    assert code == 0
    assert "Kept 120 plots in 5 counties, 2008 to 2019" in said
    assert pd.read_csv(out).carbon.sum() == pytest.approx(tables.carbon.sum() * 1.25)


def test_the_command_overwrites_nothing_on_failure(tables, tmp_path, run):
    table = tables.save(tmp_path) / "RI_PLOT.csv"
    before = table.read_bytes()
    assert run("import-fia", tmp_path, "--out", table)[0] == 2
    assert table.read_bytes() == before
    (tmp_path / "RI_TREE.csv").unlink()
    (tmp_path / "plots.csv").write_text("earlier")
    code, said = run("import-fia", tmp_path, "--out", tmp_path / "plots.csv")
    assert (code, said.count("\n"), (tmp_path / "plots.csv").read_text()) == (2, 1, "earlier")
