"""`countycarbon simulate`: the simulation study."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from countycarbon.cli.progress import showing_progress
from countycarbon.cli.study_options import StudyOptions, parse_names, parse_years, with_study_options
from countycarbon.models import MODELS
from countycarbon.responses import RESPONSES

ESTIMATORS = ", ".join(["direct", "fay-herriot", "sub-model", *MODELS])


@with_study_options
def command(
    inputs: StudyOptions,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for replicates, tables and figure.")],
    population: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="resampled: single visits, with a made-up change over time. trajectories: whole plots "
            "with their real visits; needs plot ids.",
        ),
    ] = "resampled",
    response: Annotated[str, typer.Option(metavar="NAME", help=f"{', '.join(RESPONSES)}.")] = "carbon",
    sample: Annotated[
        str,
        typer.Option(
            metavar="NAME|SHARE",
            help="Of trajectories: all the plots, a fifth, a share such as 0.25, or missed (mostly bare "
            "plots, and late visits dropped).",
        ),
    ] = "all",
    visit_step: Annotated[
        int, typer.Option(metavar="N", help="Of trajectories: keep one visit in N, for a longer cycle.")
    ] = 1,
    replicates: Annotated[int, typer.Option(metavar="N", help="How many inventories to draw.")] = 100,
    estimators: Annotated[
        list[str] | None,
        typer.Option(
            metavar="a,b", help=f"Of direct, fay-herriot, sub-model, {', '.join(MODELS)}. Default: all."
        ),
    ] = None,
    varying: Annotated[
        list[str] | None, typer.Option(metavar="a,b|none", help="Space-varying covariates. Default: tcc.")
    ] = None,
    chains: Annotated[int, typer.Option(metavar="N", help="Markov chains per fit.")] = 4,
    draws: Annotated[
        int | None, typer.Option(metavar="N", help="Iterations per chain. Default: until converged.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same results.")] = 0,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler. Default: a local cluster.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Processes of the local cluster. Default: one per core.")
    ] = None,
) -> None:
    """Score the estimators on inventories drawn from a population with a known truth.

    The population is made from the given plots; a simulated data set has its own. Finished fits are
    kept in --out: run the command again to resume, or with more replicates or estimators to extend.

    Example:
        countycarbon simulate --dataset california --replicates 100 --out california-study
        countycarbon simulate --plots maine.csv --population trajectories --sample fifth --out maine-study
    """
    from countycarbon.validation.run import simulate

    # The straight lines at the ends of --years need the visits beyond them.
    years = parse_years(inputs.years) if population == "trajectories" else None
    study = (replace(inputs, years=None) if years else inputs).load()
    with showing_progress() as progress:
        simulate(
            study,
            out,
            population=population,
            response=response,
            sample=sample,
            visit_step=visit_step,
            years=years,
            replicates=replicates,
            estimators=parse_names(estimators),
            varying=parse_names(varying),
            chains=chains,
            draws=draws,
            seed=seed,
            scheduler=scheduler,
            workers=workers,
            progress=progress,
        )
    print((out / "summary.md").read_text(encoding="utf-8"), end="")
    print(f"Tables and figure are in {out}.", file=sys.stderr)
