"""`countycarbon export`"""

import logging
from pathlib import Path
from typing import Annotated

import typer

from countycarbon.cli.outputs import check_output
from countycarbon.cli.reports import SIMULATED
from countycarbon.cli.study_options import parse_years
from countycarbon.errors import InputError

log = logging.getLogger("countycarbon")


def command(
    fit: Annotated[Path, typer.Argument(metavar="FIT", help="A saved fit.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .csv, .parquet, .xlsx, .gpkg or .geojson.")],
    table: Annotated[
        str, typer.Option(metavar="NAME", help="estimates, trends, parameters, regions or region-trends.")
    ] = "estimates",
    units: Annotated[str, typer.Option(metavar="UNIT", help="Mg/ha or tons/acre (US short tons).")] = "Mg/ha",
    region: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=FIPS,...",
            help="A named set of counties or states; repeat for more. Default: each state, and All.",
        ),
    ] = None,
    years: Annotated[
        str | None, typer.Option(metavar="FIRST-LAST", help="The years of a trend. Default: all.")
    ] = None,
) -> None:
    """Write one of a fit's tables to a file.

    Regional totals multiply density by all land area, forested or not. For a share of forest they are
    hectares, or acres with --units tons/acre. Carbon on forest land has no total.

    Examples:
        countycarbon export california.nc --table estimates --out estimates.csv
        countycarbon export california.nc --table trends --years 2012-2021 --out trends.gpkg
        countycarbon export california.nc --table regions --region Sierra=06109,06043 --out sierra.xlsx
    """
    from countycarbon.results.fit import open_fit

    check_output(out, [fit])
    regions, span = _regions(region), parse_years(years)
    opened = open_fit(fit)
    opened.export(table, out, units=units, regions=regions, years=span)
    for caveat in opened.caveats:
        log.warning("%s", caveat)
    if opened.study.simulated:
        log.warning(SIMULATED)
    if not opened.converged:
        log.warning("%s has not converged. Treat these numbers as provisional.", fit)
    log.info("Wrote %s.", out)


def _regions(options: list[str] | None) -> dict[str, list[str]] | None:
    regions = {}
    for option in options or ():
        name, _, parts = (text.strip() for text in option.rpartition("="))
        if not name:
            raise InputError(f"--region {option} needs a name and counties, as in Sierra=06109,06043.")
        if name in regions:
            raise InputError(f"--region names {name} twice. Give each region its own name.")
        regions[name] = [part for part in parts.split(",") if part.strip()]
    return regions or None
