"""`countycarbon zonal`"""

import logging
import re
from pathlib import Path
from typing import Annotated

import typer

from countycarbon.cli.outputs import Out, check_table_output
from countycarbon.errors import InputError

log = logging.getLogger("countycarbon")


def command(
    rasters: Annotated[
        list[Path], typer.Argument(metavar="RASTER", help="GeoTIFF or NetCDF files, their zips, or folders.")
    ],
    out: Out,
    name: Annotated[
        str, typer.Option("--name", metavar="NAME", help="The covariate's name: tcc for canopy cover.")
    ],
    states: Annotated[
        str | None, typer.Option(metavar="RI,CT", help="Default: every county that the rasters reach.")
    ] = None,
    areas: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your own areas: GeoPackage, shapefile or GeoJSON.")
    ] = None,
    id_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column of --areas that identifies them.")
    ] = None,
    year: Annotated[
        list[str] | None,
        typer.Option(
            "--year",
            metavar="YEARS",
            help="2014; or 2008-2021 or 2008,2010 for the rasters or bands in order; or none for a raster "
            "that holds for all years. Of a time axis, the years to read. Default: as the files say.",
        ),
    ] = None,
    band: Annotated[int | None, typer.Option(metavar="N", help="Which band to read, from 1.")] = None,
    nodata: Annotated[
        list[float] | None,
        typer.Option(
            metavar="VALUE",
            help="A further value that is not data; repeat for more. nan: keep values that stand apart.",
        ),
    ] = None,
    variable: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Which variable of a NetCDF file. Default: its only one, or --name."
        ),
    ] = None,
) -> None:
    """Average rasters over counties or other areas, to make a covariate table.

    Cells count by the share that lies in the area. No-data cells are left out, and so are codes such as
    254 or -9999 that stand apart. Months and days become yearly means. Incomplete years, and areas that
    a raster covers only partly, are reported.

    Examples:
        countycarbon zonal canopy --states RI,CT --name tcc --out covariates.csv
        countycarbon zonal climate.nc --variable tmax --states OR --name heat --out heat.csv
        countycarbon zonal rain.tif --areas basins.gpkg --id-column HUC8 --name rain --out rain.csv
    """
    from countycarbon.results.table_files import write_table
    from countycarbon.sources.rasters.zonal import zonal_means

    check_table_output(out, [*rasters, *([areas] if areas else [])])
    means = zonal_means(
        rasters,
        name=name,
        states=states,
        areas=areas,
        id_column=id_column,
        years=_years(year),
        band=band,
        nodata=nodata or (),
        variable=variable,
    )
    write_table(means, out, name="covariates")
    log.info("Wrote %s.", out)


def _years(options: list[str] | None) -> list[int] | None:
    if not options:
        return None
    if [option.lower() for option in options] == ["none"]:
        return []
    years: list[int] = []
    for part in ",".join(options).split(","):
        span = re.fullmatch(r"\s*(\d{4})\s*(?:[-–]\s*(\d{4})\s*)?", part)
        if not span or span[1] > (span[2] or span[1]):
            raise InputError(f"--year {part} is not a year. Write 2014, 2008-2021, 2008,2010 or none.")
        years += range(int(span[1]), int(span[2] or span[1]) + 1)
    return years
