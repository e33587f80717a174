"""`countycarbon fit`"""

import logging
from pathlib import Path
from typing import Annotated, Any

import typer

from countycarbon.cli import reports
from countycarbon.cli.outputs import check_output
from countycarbon.cli.progress import showing_progress
from countycarbon.cli.study_options import StudyOptions, parse_names, with_study_options
from countycarbon.models import MODELS
from countycarbon.responses import RESPONSES

log = logging.getLogger("countycarbon")


@with_study_options
def command(
    data: StudyOptions,
    out: Annotated[Path, typer.Option(metavar="FIT", help="Where to save the fit, such as oregon.nc.")],
    earlier: Annotated[
        Path | None,
        typer.Option(
            "--from",
            metavar="FIT",
            help="Refit a saved fit: its data, model, response, space-varying covariates, chains and seed "
            "are the defaults.",
        ),
    ] = None,
    model: Annotated[str | None, typer.Option(metavar="|".join(MODELS), help="Default: paper.")] = None,
    response: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help=f"What to estimate: {', '.join(RESPONSES)}. Default: carbon, over all land."
        ),
    ] = None,
    totals: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Scale each state to its official total: a table of state, year, total (Tg C, or hectares "
            "of forest) and optionally se.",
        ),
    ] = None,
    varying: Annotated[
        list[str] | None,
        typer.Option(metavar="a,b|none", help="Covariates whose effect varies in space. Default: tcc."),
    ] = None,
    chains: Annotated[int | None, typer.Option(metavar="N", help="Default: 4.")] = None,
    draws: Annotated[
        int | None,
        typer.Option(metavar="N", help="Iterations per chain after warm-up. Default: until converged."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="The same seed gives the same draws. Default: 0.")
    ] = None,
) -> None:
    """Fit a model to plots, and save it with its inputs in one file.

    Examples:
        countycarbon fit --dataset california --out california.nc
        countycarbon fit --plots plots.csv --covariates tcc.csv --model calibrated --out mine.nc
        countycarbon fit --from california.nc --varying none --out sub-model.nc
    """
    check_output(out, [*data.files, earlier, totals])
    settings: dict[str, Any] = {}
    if earlier:
        from countycarbon.results.fit import open_fit

        opened = open_fit(earlier)
        study = data.load(opened.study)
        settings = {
            name: opened.settings[name]
            for name in ("model", "response", "chains", "seed")
            if name in opened.settings
        }
        if opened.settings.get("scaled") and not totals:
            log.warning("%s was scaled to official totals. Without --totals, this fit is not.", earlier)
        settings["varying"] = [name for name in opened.settings["varying"] if name in study.covariate_names]
        del opened  # Its draws would otherwise be held beside the new ones.
    else:
        study = data.load()
    given: dict[str, Any] = {
        "model": model,
        "varying": parse_names(varying),
        "chains": chains,
        "draws": draws,
        "seed": seed,
    }
    given |= {"response": response, "totals": totals}
    settings |= {name: value for name, value in given.items() if value is not None}

    from countycarbon.fitting.run import fit

    with showing_progress() as progress:
        result = fit(study, **settings, progress=progress)
    result.save(out)
    summary = result.summary()
    log.info("\n%s\n\n%s", reports.without_direct_estimate(summary), reports.saved(summary, out))
    for caution in reports.cautions(summary):
        log.warning("%s", caution)
    for note in result.settings.get("notes", ()):
        log.info("%s", note)
    if study.simulated:
        log.warning(reports.SIMULATED)
    log.log(logging.INFO if result.converged else logging.WARNING, summary["verdict"])
