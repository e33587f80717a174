"""`countycarbon compare`"""

import json
from pathlib import Path
from typing import Annotated

import typer

from countycarbon.cli import reports


def command(
    fits: Annotated[list[Path], typer.Argument(metavar="FIT FIT...", help="Fits of the same plots.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")] = False,
) -> None:
    """Rank fits of the same plots by WAIC, best first.

    Each difference comes with its standard error, and a sentence on what follows.

    Example:
        countycarbon compare full.nc sub-model.nc
    """
    from countycarbon.results.comparison import compare
    from countycarbon.results.summary import records

    rows = records(compare(fits))
    print(json.dumps(rows, indent=2) if as_json else reports.ranking(rows))
