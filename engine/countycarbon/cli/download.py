"""`countycarbon download`"""

import logging
from typing import Annotated

import typer

from countycarbon.cli.import_fia import AllIntensities, BelowGround, Coordinates, Pool, TrustTrees
from countycarbon.cli.outputs import Out, check_table_output

log = logging.getLogger("countycarbon")


def command(
    states: Annotated[
        list[str], typer.Argument(metavar="STATE", help="Postal codes or names, or all for the 48 states.")
    ],
    out: Out,
    pool: Pool = None,
    all_intensities: AllIntensities = False,
    below_ground: BelowGround = False,
    coordinates: Coordinates = False,
    trust_trees: TrustTrees = False,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Fetch the tables even if they are cached.")
    ] = False,
) -> None:
    """Fetch states' tables from FIA DataMart and turn them into a plot table.

    The files are cached, and an interrupted download resumes. If DataMart is down, import-fia reads the
    same files from disk.

    Examples:
        countycarbon download RI CT --out plots.csv
        countycarbon download all --out plots.csv
    """
    from countycarbon.results.table_files import write_table
    from countycarbon.sources.fia.datamart import download_fia

    check_table_output(out, [])
    plots = download_fia(
        states,
        all_intensities=all_intensities,
        below_ground=below_ground,
        coordinates=coordinates,
        trust_trees=trust_trees,
        pool=pool or "live",
        refresh=refresh,
    )
    write_table(plots, out, name="plots")
    log.info("Wrote %s.", out)
