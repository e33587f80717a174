"""`countycarbon summary`"""

import json
from pathlib import Path
from typing import Annotated

import typer

from countycarbon.cli import reports


def command(
    fit: Annotated[Path, typer.Argument(metavar="FIT", help="A saved fit.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")] = False,
) -> None:
    """Describe a fit: its data, its settings, its convergence and its WAIC.

    Example:
        countycarbon summary california.nc
    """
    from countycarbon.results.fit import open_fit

    summary = open_fit(fit).summary()
    print(json.dumps(summary, indent=2) if as_json else reports.describe(summary))
