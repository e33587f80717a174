"""A column that is no covariate by default can be ticked."""

from countycarbon_dashboard.pages.refit.form.inputs import Inputs
from countycarbon_dashboard.pages.refit.form.preview import Offers, Request, read


def test_a_table_whose_only_column_is_acres(study, tmp_path):
    study.counties[["fips"]].assign(acres=[n**2 % 17 for n in range(13)]).to_csv(
        path := tmp_path / "burned.csv", index=False
    )
    inputs = Inputs(base=study, covariates=(path,))
    first = read(Request(inputs, {}), Offers())
    assert "acres" in first.error
    assert "--" not in first.error
    assert first.offers.covariates["acres"] is False
    assert read(Request(inputs, {"acres": True}), first.offers).study.covariate_names == ("tcc", "acres")
