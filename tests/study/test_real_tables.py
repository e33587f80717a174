"""Real tables, with their gaps and retired codes, load whole."""

from countycarbon import load_study


def test_oregon(real_data):
    study = load_study(real_data / "oregon/plots.csv", real_data / "oregon/covariates.csv")
    assert (len(study.plots), len(study.counties), len(study.years)) == (10_082, 36, 10)


def test_national_forest_plots(real_data):
    folder = real_data / "conus"
    tables = [folder / "climate.csv", folder / "tcc-2005-2015-2025.csv"]
    study = load_study(folder / "forest-plots.csv", tables, fill="linear")
    assert (len(study.plots), study.covariate_names) == (47_093, ("tmean_c", "ppt_mm", "tcc"))
    assert "retired" in study.notes[0] and "no zeros" in study.notes[1]
