"""`countycarbon import-fia`"""

import logging
from pathlib import Path
from typing import Annotated

import typer

from countycarbon.cli.outputs import Out, check_table_output
from countycarbon.responses import POOLS

log = logging.getLogger("countycarbon")

AllIntensities = Annotated[
    bool, typer.Option("--all-intensities", help="Keep the extra plots beyond FIA's even base grid.")
]
BelowGround = Annotated[bool, typer.Option("--below-ground", help="Add roots to the pool.")]
Pool = Annotated[
    list[str] | None,
    typer.Option(
        "--pool",
        metavar="NAMES",
        help=f"The carbon to sum: {', '.join(POOLS)} or all. A list adds up. Without it, live.",
    ),
]
Coordinates = Annotated[
    bool, typer.Option("--coordinates", help="Add the public, fuzzed longitude and latitude, for --areas.")
]
TrustTrees = Annotated[
    bool, typer.Option("--trust-trees", help="Take TREE as whole although it disagrees with COND.")
]


def command(
    sources: Annotated[
        list[Path],
        typer.Argument(metavar="SOURCE", help="Folders, DataMart's CSV files, their zips or SQLite files."),
    ],
    out: Out,
    pool: Pool = None,
    all_intensities: AllIntensities = False,
    below_ground: BelowGround = False,
    coordinates: Coordinates = False,
    trust_trees: TrustTrees = False,
) -> None:
    """Turn FIA tables on disk into a plot table.

    Reads PLOT, COND, TREE and SURVEY for one state or many, writes each plot visit's carbon in Mg C/ha
    with its plot, weight and share of forest, and reports what each filter removed.

    Examples:
        countycarbon import-fia fia-tables --out plots.csv
        countycarbon import-fia RI_CSV.zip SQLite_FIADB_CT.db --pool live,roots --out plots.csv
    """
    from countycarbon.results.table_files import write_table
    from countycarbon.sources.fia.importer import import_fia

    check_table_output(out, sources)
    plots = import_fia(
        sources,
        all_intensities=all_intensities,
        below_ground=below_ground,
        coordinates=coordinates,
        trust_trees=trust_trees,
        pool=pool or "live",
    )
    write_table(plots, out, name="plots")
    log.info("Wrote %s.", out)
