"""`countycarbon import-fia`"""

import logging
from pathlib import Path
from typing import Annotated

import typer

from countycarbon.cli.outputs import check_output
from countycarbon.errors import InputError

log = logging.getLogger("countycarbon")

Out = Annotated[Path, typer.Option(metavar="FILE", help="The table to write: .csv, .parquet or .xlsx.")]
AllIntensities = Annotated[
    bool, typer.Option("--all-intensities", help="Keep the extra plots beyond FIA's even base grid.")
]
BelowGround = Annotated[bool, typer.Option("--below-ground", help="Add the carbon in coarse roots.")]
Coordinates = Annotated[
    bool, typer.Option("--coordinates", help="Add the public, fuzzed longitude and latitude, for --areas.")
]


def command(
    sources: Annotated[
        list[Path],
        typer.Argument(metavar="SOURCE", help="Folders, DataMart's CSV files, their zips or SQLite files."),
    ],
    out: Out,
    all_intensities: AllIntensities = False,
    below_ground: BelowGround = False,
    coordinates: Coordinates = False,
) -> None:
    """Turn FIA tables on disk into a plot table.

    Reads PLOT, COND, TREE and SURVEY for one state or many, writes live tree carbon in Mg C/ha for each
    plot visit, and reports what each filter removed.

    Examples:
        countycarbon import-fia fia-tables --out plots.csv
        countycarbon import-fia RI_CSV.zip SQLite_FIADB_CT.db --below-ground --out plots.csv
    """
    from countycarbon.results.formats import write_table
    from countycarbon.sources.fia import import_fia

    check_table_output(out, sources)
    plots = import_fia(
        sources, all_intensities=all_intensities, below_ground=below_ground, coordinates=coordinates
    )
    write_table(plots, out, name="plots")
    log.info("Wrote %s.", out)


def check_table_output(out: Path, inputs: list[Path]) -> None:
    """Refuse, before the work, an output that is no plain table, an input, or one of FIA's own tables."""
    from countycarbon.sources.fia_files import is_table_name

    if out.suffix.lower() not in (".csv", ".parquet", ".xlsx"):
        raise InputError(f"Cannot tell which format {out} should have. End it in .csv, .parquet or .xlsx.")
    if is_table_name(out.stem) and out.suffix.lower() == ".csv":
        read = (folder for folder in inputs if folder.is_dir())
        if any(out.resolve().is_relative_to(folder.resolve()) for folder in read):
            raise InputError(f"{out} would be taken for one of FIA's tables. Give --out another name.")
    check_output(out, inputs)
