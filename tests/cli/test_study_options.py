"""The command line's data options reach `load_study`."""

import pytest
import typer
from typer.testing import CliRunner

from countycarbon import InputError, load_study
from countycarbon.cli.study_options import StudyOptions, with_study_options


def run(*arguments):
    studies, app = [], typer.Typer()

    @app.command()
    @with_study_options
    def command(inputs: StudyOptions) -> None:
        studies.append(inputs.load())

    CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
    return studies[0]


def test_options(plots, covariates, save):
    plots, covariates = save(plots.rename(columns={"carbon": "AGB"}), "p.csv"), save(covariates)
    options = "--column carbon=AGB --biomass --years 2013-2015 --fill linear --states RI --use rain,elevation"
    expected = load_study(
        plots,
        covariates,
        columns={"carbon": "AGB"},
        biomass=True,
        years=(2013, 2015),
        fill="linear",
        use=["rain", "elevation"],
    )
    assert (
        run("--plots", plots, "--covariates", covariates, *options.split()).fingerprint()
        == expected.fingerprint()
    )


@pytest.mark.parametrize("option", ["--years soon", "--column carbon"])
def test_bad_options(option, plots, save):
    with pytest.raises(InputError, match=option):
        run("--plots", save(plots), *option.split())


def test_events_and_the_fia_data_set(save, real_data, tmp_path, monkeypatch):
    monkeypatch.setenv("COUNTYCARBON_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("COUNTYCARBON_MIRROR", str(real_data))
    fires = save("fips,year,burned\n44007,2010,4\n44007,2013,1\n")
    options = (
        "--dataset fia --states RI --pool live --pool roots --refresh --fill zero --running-total burned"
    )
    study = run(*options.split(), "--covariates", fires)
    assert (study.pool, study.covariate_names) == ("live+roots", ("tcc", "burned"))
    assert study.covariates["burned"].max() == 5
