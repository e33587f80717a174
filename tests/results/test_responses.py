"""Every answer of a fit follows its response and its pool."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from countycarbon.cli import reports

# The counties lie in a row, so the last two have no forest plot in or next to them.
PLOTS = [
    ("09001", 2010, 30.0, 0.5),
    ("09001", 2010, 90.0, 1.0),
    ("09001", 2010, 0.0, 0.0),
    ("09003", 2011, 40.0, 1.0),
    *((fips, 2011, 0.0, 0.0) for fips in ("09005", "44001", "44003")),
]


def exported(fit, table, folder, **options):
    fit.export(table, folder / "out.csv", **options)
    return pd.read_csv(folder / "out.csv", keep_default_na=False).iloc[0]


def test_a_share_of_forest_is_in_percent_and_adds_up_to_an_area(with_plots, mu, tmp_path):
    fit = with_plots(["forest"], PLOTS, response="forest-share")
    pd.testing.assert_frame_equal(fit.estimates(units="tons/acre"), fit.estimates())
    assert fit.estimates()["direct_mean"][0] == pytest.approx(50)
    assert_allclose(fit.exceedance(41, 2012, units="tons/acre")["probability"], (mu[:, 2] > 41).mean(0))
    hectares = (mu[:, :, 3:] @ [6_000, 44_000]).mean(0) / 100
    assert_allclose(fit.regions({"RI": "RI"})["total"], hectares, rtol=1e-6)
    assert_allclose(fit.regions({"RI": "RI"}, units="tons/acre")["total"], hectares * 2.471054, rtol=1e-6)
    row = exported(fit, "regions", tmp_path, units="tons/acre")
    assert row[["unit", "total_unit", "co2e", "pool"]].tolist() == ["% of land", "acres", "", ""]
    assert exported(fit, "trends", tmp_path)["unit"] == "percentage points/year"
    assert fit.map().axes[1].get_ylabel() == "Forest share (% of land)"


def test_carbon_on_forest_land_weighs_by_forest_and_has_no_total(with_plots, mu):
    fit = with_plots(["forest"], PLOTS, response="forest-carbon")
    first = fit.estimates().iloc[0]
    assert first[["n", "direct_mean"]].tolist() == [2, pytest.approx(80)]
    assert first["direct_se"] == pytest.approx(np.sqrt(2 * (10**2 + 10**2)) / 1.5)
    regions = fit.regions().query("year == 2010").set_index("region")
    assert regions["mean"]["All"] == pytest.approx(np.average(mu[:, 0, :2].mean(0), weights=[80, 190]))
    assert regions["mean"]["RI"] == pytest.approx(np.average(mu[:, 0, 3:].mean(0), weights=[6, 44]))
    assert regions.filter(regex="total|co2e").isna().all(axis=None)
    assert regions["borrowed"].tolist() == [False, True, False]


def test_a_table_of_forest_plots_alone_weighs_by_their_number(with_plots, mu):
    fit = with_plots([], [("09001", 2010, 5.0)] * 3 + [("09003", 2010, 9.0)], response="forest-carbon")
    assert fit.regions()["mean"][0] == pytest.approx(np.average(mu[:, 0, :2].mean(0), weights=[3, 1]))


def test_a_county_far_from_any_forest_plot_says_that_it_borrows(with_plots):
    fit = with_plots(["forest"], PLOTS, response="forest-carbon")
    for table in (fit.estimates()[::5], fit.trends(), fit.change(2010, 2011), fit.exceedance(1, 2010)):
        assert table["borrowed"].tolist() == [False, False, False, True, True]
    assert fit.summary()["borrowed"] == ["44001", "44003"]
    assert "borrowed from farther away for 2 counties" in reports.describe(fit.summary())
    assert fit.map().legends[0].get_texts()[0].get_text().startswith("Borrowed")


def test_the_pool_and_every_caveat_reach_reports_exports_and_maps(fit, tmp_path):
    study = replace(fit.study, pool="soil", interpolated=("tcc",), total_note="Totals run low.")
    fit = replace(fit, study=study, settings=fit.settings | {"notes": ["Ids were not used."]})
    report, row, figure = reports.describe(fit.summary()), exported(fit, "regions", tmp_path), fit.map()
    for text in (report, row["caveats"], figure.get_supxlabel()):
        assert "FIA models soil carbon" in text
    for text in (report, row["caveats"]):
        assert "Totals run low." in text
        assert "interpolated" in text
    assert row["pool"] == "soil"
    assert figure.axes[1].get_ylabel() == "Soil carbon density (Mg/ha)"
    assert fit.summary()["notes"] == ["Doña Ana was left out.", "Ids were not used."]


def test_a_covariate_named_like_a_label_keeps_its_values(make_fit, tmp_path):
    fit = make_fit(covariates=("Pool",), varying=())
    row = exported(fit, "estimates", tmp_path)
    assert (row["Pool"], row["fit_pool"]) == (pytest.approx(fit.study.covariates["Pool"][0]), "live")
