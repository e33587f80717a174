"""The library's covariates are fetched once, checked, and given for every county."""

import shutil
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from countycarbon import load_study
from countycarbon.geography.bundled import county_table, neighbor_table
from countycarbon.results.labels import Labels


def plots_in(*states):
    fips = county_table().query("state in @states")["fips"]
    return pd.DataFrame({"fips": fips, "year": 2015, "carbon": np.arange(len(fips))})


def by_county(study, name):
    return study.covariates.query("year == 2015").set_index("fips")[name]


def test_canopy_is_interpolated_held_at_the_ends_and_labelled(mirror, plots):
    mirror.add_canopy()
    study = load_study(plots, use="tcc", years=(2003, 2027))
    cover = study.covariates.query("fips == '44007'").set_index("year")["tcc"] - mirror.latitude["44007"]
    assert cover[[2003, 2005, 2008, 2015, 2020, 2025, 2027]].tolist() == pytest.approx([0, 0, 3, 10, 8, 6, 6])
    assert study.interpolated == ("tcc",)
    assert any("held level before 2005 and after 2025" in note for note in study.notes)
    assert any("USDA Forest Service" in note for note in study.notes)
    assert load_study(dataset=study, years=(2012, 2013), use="elevation,tcc").interpolated == ("tcc",)
    assert load_study(dataset=study, use="elevation").interpolated == ()


def test_a_table_wins_and_defaults_do_not_change(mirror, plots, covariates):
    mirror.add_canopy()
    assert load_study(plots).covariate_names == ()
    for study in (
        load_study(plots, covariates, use="TCC"),
        load_study(covariates=covariates, dataset=load_study(plots, use="tcc"), use="tcc"),
    ):
        assert study.covariates["tcc"].tolist() == covariates["tcc"].tolist()
        assert study.interpolated == ()


def test_connecticut_takes_its_planning_regions(mirror):
    mirror.add_canopy(original=True)
    study = load_study(plots_in("CT", "RI"), use="tcc")
    cover = by_county(study, "tcc") - 10
    assert cover[:8].tolist() == [19, 11, 16, 13, 17, 18, 11, 15]
    assert cover[8:].tolist() == pytest.approx(mirror.latitude[cover.index[8:]].tolist())
    assert any("approximate in Connecticut (8 counties)" in note for note in study.notes)
    assert not any("Connecticut" in note for note in load_study(plots_in("RI"), use="tcc").notes)


def test_a_county_that_the_source_lacks_takes_the_mean_of_its_neighbours(mirror):
    mirror.add_canopy()
    study = load_study(plots_in("CT", "MA", "NY", "RI"), use="tcc")
    cover, pairs = by_county(study, "tcc"), neighbor_table().to_numpy()
    for fips in cover.index[:8]:
        touching = np.setdiff1d(pairs[(pairs == fips).any(axis=1)], [fips])
        assert cover[fips] == pytest.approx(cover[touching].mean())
    assert any("no tcc for 09001 (Fairfield, CT)" in note for note in study.notes)
    alone = load_study(plots_in("CT"), use="tcc")
    assert by_county(alone, "tcc").tolist() == cover[:8].tolist()


def test_real_files_cover_every_county_and_are_kept(mirror, real_data):
    shutil.copytree(real_data / "covariates", mirror.folder / "covariates", dirs_exist_ok=True)
    plots, names = plots_in(*county_table()["state"].unique()), "tcc,temperature,precipitation,elevation"
    study = load_study(plots, use=names)
    assert len(study.counties) == 3108
    assert study.covariates.notna().all(axis=None)
    climate = pd.read_csv(real_data / "conus" / "climate.csv", dtype={"fips": str}).set_index("fips")
    for name, (_, column) in zip(("temperature", "precipitation"), climate.items(), strict=True):
        assert by_county(study, name)[column.index].tolist() == pytest.approx(column.tolist(), abs=0.0051)
        assert any(f"no {name} for 11001" in note for note in study.notes)
    assert 13 < by_county(study, "temperature")["11001"] < 14.5
    assert by_county(study, "tcc")["01001"] == 54.7355
    shutil.rmtree(mirror.folder)
    assert load_study(plots, use=names).fingerprint() == study.fingerprint()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: text[: len(text) // 2].rpartition("\n")[0] + "\n", "cut off"),
        (lambda text: text[:-4], "cut off"),
        (lambda text: "<html>Not found</html>\n", "not a table"),
        (lambda text: "", "not a table"),
        (lambda text: text.replace(",2015,", ",2005,"), "each county in 2015"),
        (lambda text: text + "99001,2015,255\n", "no percentages"),
    ],
)
def test_a_spoiled_file_is_refused_in_the_mirror_and_replaced_in_the_cache(
    mirror, plots, refusal, tmp_path, spoil, cause
):
    mirror.add_canopy()
    served = mirror.folder / "covariates" / "tcc_2015.csv"
    spoiled = spoil(served.read_text())
    served.write_text(spoiled)
    assert cause in refusal(plots, use="tcc")
    mirror.add_canopy()
    cached = tmp_path / "home" / "downloads" / "covariates" / "tcc_2015.csv"
    assert not cached.exists()
    cached.write_text(spoiled)
    load_study(plots, use="tcc")
    assert cached.read_bytes() == served.read_bytes()


def test_another_climate_file_is_refused(mirror, plots, refusal):
    (mirror.folder / "covariates" / "counties_climate.dbf").write_bytes(b"something else")
    assert "SHA-256" in refusal(plots, use="temperature")


def test_over_http_each_file_is_asked_for_once(server, mirror, plots, monkeypatch):
    monkeypatch.setenv("COUNTYCARBON_MIRROR", server.url)
    mirror.add_canopy(original=True)
    for _ in range(2):
        assert load_study(plots, use="tcc").covariate_names == ("tcc",)
    assert len(server.requests) == 3


def test_without_a_network(mirror, plots, refusal):
    assert "cannot be fetched" in refusal(plots, use="elevation,precipitation")
    assert load_study(plots, use="elevation").covariate_names == ("elevation",)
    assert "tcc, temperature, precipitation, elevation" in refusal(plots, use="rain")


def test_the_catalog_loads_no_numerical_library():
    check = "import sys, countycarbon.study.library.catalog; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_results_know_the_librarys_values_from_a_users_own(mirror, real_data, plots, covariates):
    shutil.copytree(real_data / "covariates", mirror.folder / "covariates", dirs_exist_ok=True)
    library = load_study(plots, use="temperature,precipitation")
    own = covariates.rename(columns={"rain": "temperature"})
    for study, units in [
        (library, ["°C", "mm"]),
        (load_study(dataset=library, years=(2012, 2013)), ["°C", "mm"]),
        (load_study(plots, own), [None, None]),
        (load_study(covariates=own, dataset=library), [None, "mm"]),
    ]:
        known = [
            Labels.known_covariate(SimpleNamespace(study=study), name) for name in library.covariate_names
        ]
        assert [entry and entry.unit for entry in known] == units
