import io
import re
from dataclasses import replace

import geopandas as gpd
import pandas as pd
import pytest

from countycarbon import import_fia, load_study
from countycarbon_dashboard.pages.refit.form.empty_tables import empty_table
from countycarbon_dashboard.pages.refit.form.inputs import Inputs
from countycarbon_dashboard.pages.refit.form.preview import Offers, Request, read

UNTICKED = {"temperature": False, "precipitation": False, "elevation": False}


def preview(ticks=None, **inputs):
    return read(Request(Inputs(**inputs), ticks or {}), Offers())


def test_an_untouched_form_is_the_study_it_starts_from(study):
    found = preview(base=study)
    assert found.study.fingerprint() == study.fingerprint()
    assert found.offers.covariates == {"tcc": True} | UNTICKED
    assert found.offers.states == {"CT": "Connecticut", "RI": "Rhode Island"}


def test_ticks_years_and_states_mean_what_they_do_in_the_library(study, rain):
    found = preview(
        {"tcc": False, "elevation": True}, base=study, covariates=(rain,), states=("CT",), first="2012"
    )
    expected = load_study(
        None, rain, dataset=study, use=["rain", "elevation"], states=["CT"], years=(2012, 2015)
    )
    assert found.study.fingerprint() == expected.fingerprint()
    assert list(found.offers.states) == ["CT", "RI"]
    assert any("rain.csv: matched 13 counties" in note for note in found.notes)
    assert not any("--" in note for note in found.notes)


def test_columns_and_units_of_own_plots(study, tmp_path):
    plots = study.plots.rename(columns={"fips": "where", "year": "when", "carbon": "mass"})
    plots.to_excel(path := tmp_path / "plots.xlsx", index=False)
    # The county codes are known by their look, and the years are not.
    assert "“Year column”" in preview(base=study, plots=path).error
    plots.drop(columns="where").to_excel(nowhere := tmp_path / "nowhere.xlsx", index=False)
    assert "“County column”" in preview(base=study, plots=nowhere).error
    options = {"fips": "where", "year": "when", "carbon": "mass", "plot_units": "kg/m2", "biomass": True}
    found = preview(base=study, plots=path, **options)
    assert found.study.plots["carbon"].sum() == pytest.approx(study.plots["carbon"].sum() * 10 * 0.47)
    assert preview(base=study, **options).study.fingerprint() == study.fingerprint()


def test_a_bad_column_can_be_left_out(study, tmp_path):
    table = study.counties[["fips"]].assign(slope=range(13), soil=[None, *range(12)])
    table.to_csv(path := tmp_path / "site.csv", index=False)
    found = preview(base=study, covariates=(path,))
    assert re.search("soil.*09001.*“Use” ticks", found.error) or re.search(
        "09001.*soil.*“Use” ticks", found.error
    )
    assert found.offers.covariates == {"tcc": True, "slope": False, "soil": False} | UNTICKED
    mended = read(Request(found.request.inputs, {"slope": True}), found.offers)
    assert mended.study.covariate_names == ("tcc", "slope")


@pytest.mark.parametrize(("first", "last"), [("2015", "2010"), ("", "20014"), ("2010.5", ""), ("-1", "")])
def test_bad_years_are_refused(study, first, last):
    assert "year" in preview(base=study, first=first, last=last).error.lower()


def test_no_message_names_a_folder_of_the_server(study, tmp_path):
    error = preview(base=study, covariates=(tmp_path / "gone.csv",)).error
    assert "gone.csv" in error
    assert str(tmp_path) not in error


def test_a_table_of_events_names_its_controls_and_they_do_what_the_library_does(study, tmp_path):
    (fires := tmp_path / "fires.csv").write_text(
        "fips,year,burned\n09001,2011,5\n44003,2013,2\n09001,2015,1\n"
    )
    error = preview(base=study, covariates=(fires,)).error
    assert re.search("“No row means zero”.*“Running total”", error)
    found = preview(base=study, covariates=(fires,), zero=True, running_total=("burned", "tcc", "gone"))
    assert found.study.covariates.query("fips == '09001'")["burned"].tolist() == [0, 5, 5, 5, 5, 6]
    assert found.study.covariates["tcc"].equals(study.covariates["tcc"])


def test_the_library_is_offered_and_a_data_sets_own_values_are_not_called_its(study, real_data, monkeypatch):
    assert preview(base=study).offers.library == set(UNTICKED)
    assert "COUNTYCARBON_MIRROR" in preview({"temperature": True}, base=study).error
    monkeypatch.setenv("COUNTYCARBON_MIRROR", str(real_data))
    assert preview({"temperature": True}, base=study).study.covariate_names == ("tcc", "temperature")
    assert "tcc" in preview(base=load_study(study.plots, use="tcc")).offers.library


@pytest.mark.parametrize(("files", "pool"), [("fia/CSV/*.zip", "soil"), ("rhode-island/*.db", "live")])
def test_fias_own_tables_give_the_plots_of_the_import(study, real_data, files, pool):
    paths = tuple(sorted(real_data.glob(files)))
    found = preview(base=study, fia=paths, pool=pool)
    assert found.study.plots.equals(load_study(import_fia(paths, pool=pool)).plots)
    assert (found.study.name, found.study.pool) == ("Uploaded FIA tables (RI)", pool)
    assert "Kept" in found.notes[-1]
    assert str(real_data) not in " ".join(found.study.notes)


def test_another_pool_of_an_added_state_comes_from_the_tables_on_disk(real_data, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("COUNTYCARBON_MIRROR", str(real_data))
        base = load_study(dataset="fia", states="RI")
        soil = preview(base=base, base_states=("RI",), pool="soil").study
        assert soil.fingerprint() == load_study(dataset="fia", states="RI", pool="soil").fingerprint()
    assert "Add a state" in preview(base=base, base_states=("RI",), pool="litter").error


def test_own_areas(study, tmp_path):
    shapes = gpd.GeoDataFrame({"zone": "z" + study.counties["fips"]}, geometry=study.outlines().geometry)
    shapes.to_file(areas := tmp_path / "zones.gpkg")
    table = study.plots.assign(fips="z" + study.plots["fips"]).rename(columns={"fips": "zone"})
    table.to_csv(plots := tmp_path / "plots.csv", index=False)
    assert "need your own plots" in preview(base=study, areas=areas).error
    found = preview(plots=plots, areas=areas, id_column="zone")
    assert (len(found.study.shapes), found.offers.covariates) == (13, {})


def test_a_filled_in_template_is_accepted(study, tmp_path):
    table = pd.read_csv(io.StringIO(empty_table("covariates", study)))
    table.assign(my_covariate=range(len(table))).to_csv(path := tmp_path / "filled.csv", index=False)
    found = preview(base=study, covariates=(path,)).study
    assert found.covariates["my_covariate"].tolist() == list(range(13 * 6))
    assert empty_table("plots", study).startswith("\ufefffips,year,carbon\r\n09001,2010,\r\n")


def test_an_id_in_a_template_is_no_formula(study):
    cells = pd.DataFrame({"fips": ["=1+1", "-7"], "year": 2010})
    own = replace(study, counties=cells[["fips"]], covariates=cells, shapes=(b"", b""))
    assert empty_table("covariates", own).splitlines()[1:] == ["'=1+1,2010,", "-7,2010,"]
