"""`countycarbon simulate`: the simulation study."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from countycarbon.cli.progress import showing_progress
from countycarbon.cli.study_options import StudyOptions, parse_names, with_study_options
from countycarbon.models import MODELS

ESTIMATORS = ", ".join(["direct", "fay-herriot", "sub-model", *MODELS])


@with_study_options
def command(
    inputs: StudyOptions,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for replicates, tables and figure.")],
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
    """Score the estimators on simulated inventories with a known truth.

    The population is that of conus-simulated, or else one resampled from the given plots. Finished fits
    are kept in --out: run the command again to resume, or with more replicates or estimators to extend.

    Example:
        countycarbon simulate --dataset california --replicates 100 --out california-study
    """
    from countycarbon.validation.run import simulate

    study = inputs.load()
    with showing_progress() as progress:
        simulate(
            study,
            out,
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
