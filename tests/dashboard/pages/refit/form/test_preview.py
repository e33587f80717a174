import io
import re
from dataclasses import replace

import geopandas as gpd
import pandas as pd
import pytest

from countycarbon import load_study
from countycarbon_dashboard.pages.refit.form.empty_tables import empty_table
from countycarbon_dashboard.pages.refit.form.inputs import Inputs
from countycarbon_dashboard.pages.refit.form.preview import Offers, Request, read


def preview(ticks=None, **inputs):
    return read(Request(Inputs(**inputs), ticks or {}), Offers())


def test_an_untouched_form_is_the_study_it_starts_from(study):
    found = preview(base=study)
    assert found.study.fingerprint() == study.fingerprint()
    assert found.offers.covariates == {"tcc": True, "elevation": False}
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
    assert "“County column”" in preview(base=study, plots=path).error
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
    assert found.offers.covariates == {"tcc": True, "slope": False, "soil": False, "elevation": False}
    mended = read(Request(found.request.inputs, {"slope": True}), found.offers)
    assert mended.study.covariate_names == ("tcc", "slope")


@pytest.mark.parametrize(("first", "last"), [("2015", "2010"), ("", "20014"), ("2010.5", ""), ("-1", "")])
def test_bad_years_are_refused(study, first, last):
    assert "year" in preview(base=study, first=first, last=last).error.lower()


def test_no_message_names_a_folder_of_the_server(study, tmp_path):
    error = preview(base=study, covariates=(tmp_path / "gone.csv",)).error
    assert "gone.csv" in error
    assert str(tmp_path) not in error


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
