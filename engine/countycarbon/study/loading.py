"""From tables, a data set or an earlier study to a validated study."""

import os
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from countycarbon.cells.years import year_range
from countycarbon.errors import InputError
from countycarbon.formats.column_names import KNOWN, key
from countycarbon.formats.reader import Source, as_path, read_table
from countycarbon.formats.table import Reading
from countycarbon.formats.text_columns import release
from countycarbon.geography.place_map import bundled_map
from countycarbon.geography.states import parse_states, split_list
from countycarbon.inputs.plots import read_plots
from countycarbon.responses import parse_pool
from countycarbon.sources.fia.stages import Progress
from countycarbon.study.assembly import assemble
from countycarbon.study.covariate_set import Request
from countycarbon.study.gaps import Filling
from countycarbon.study.origin import Origin, from_study
from countycarbon.study.study import Study

_DECIMAL_MARKS = {None: None, "point": ".", ".": ".", "comma": ",", ",": ","}


def load_study(
    plots: Source | None = None,
    covariates: Source | Sequence[Source] | None = (),
    *,
    dataset: str | Study | None = None,
    states: str | Iterable[str] | None = None,
    years: tuple[int, int] | None = None,
    use: str | Iterable[str] | None = None,
    fill: str | None = None,
    adjacency: Source | None = None,
    areas: Source | None = None,
    id_column: str | None = None,
    columns: Mapping[str, str] | None = None,
    plot_units: str | None = None,
    biomass: bool = False,
    decimal: str | None = None,
    sheet: str | None = None,
    running_total: str | Iterable[str] | None = None,
    pool: str | Iterable[str] | None = None,
    refresh: bool = False,
    progress: Progress | None = None,
) -> Study:
    """Read and check what a model is to be fitted to. Every table may be a path or a data frame.

    Args:
        plots: `fips, year, carbon`, one row per plot visit, with zeros for plots without forest.
        covariates: one table or several of `fips, year, <name>...`. Without `year`, a value holds for all
            years. Only counties that are in the first table are estimated.
        dataset: in place of `plots`, "california", "conus-simulated", "conus-permanent" (the
            same nation, on permanent plots), a study to start from, or "fia":
            the plots of `states` from FIA DataMart, with the library's canopy cover.
        states: the states to estimate; by default those that have plots.
        years: the first and last year; by default those of the plots, for "fia" less thin ones at the ends.
        use: the covariates to use; by default every numeric column but ids, areas and geometry.
            `[]` is none. On counties, "tcc", "temperature", "precipitation" and "elevation" come from the
            library, unless a table has them.
        fill: "linear" interpolates missing covariate values over years; "zero" is for tables that list
            only where something happened; "linear,zero" gives each table the one that suits it.
        adjacency: `fips, neighbor`; by default counties that share a boundary are neighbours.
        areas: a GeoPackage, shapefile, GeoJSON file or GeoDataFrame, in place of the bundled counties.
        id_column: the column of `areas` that identifies them.
        columns: our name for a column and yours, where they differ: `{"carbon": "AGC", "tcc": "mean"}`.
        plot_units: "Mg/ha" (the default), "tons/acre", "lb/acre", "kg/ha", "kg/m2" or "g/m2".
        biomass: whether the plots hold dry biomass, of which 47% counts as carbon.
        decimal: "point" or "comma", for numbers such as 1,234 that could be read both ways.
        sheet: the sheet or layer to read, where a file has several.
        running_total: covariates to add up over the years, from their table's first.
        pool: for "fia", the carbon pools to add up, as for `import_fia`; by default "live".
        refresh: for "fia", download the tables again.
        progress: called as `progress(stage, done, total)` during downloads and imports; may raise to cancel.

    Returns:
        The study. Its `notes` say what matched, what was ignored and what was left out.

    Raises:
        InputError: the input cannot be used; the message says where, and what to do.
    """
    request = Request(use=use, filling=Filling.parse(fill), running_total=running_total, progress=progress)
    if decimal not in _DECIMAL_MARKS:
        raise InputError(f"--decimal {decimal} is not known. Choose point or comma.")
    chosen_states = None if states is None else split_list(states)
    if chosen_states == []:
        raise InputError("--states is empty. Write states as in RI,CT, or drop it.")
    chosen_years = None if years is None else year_range(years)
    renamings = {key(ours) if key(ours) in KNOWN else ours: yours for ours, yours in (columns or {}).items()}
    reading = Reading(columns=renamings, id_column=id_column, decimal=_DECIMAL_MARKS[decimal], sheet=sheet)

    if (dataset is None) == (plots is None):
        raise InputError("Give either --plots FILE or --dataset NAME, such as fia or california.")
    if dataset is not None and (areas is not None or plot_units is not None or biomass):
        raise InputError("--areas, --plot-units and --biomass describe your own --plots, not a data set.")
    if isinstance(dataset, str) and dataset.strip().lower() == "fia":
        from countycarbon.study.datasets.fia import fia_origin, fia_states

        chosen_states, chosen_pool = fia_states(chosen_states), parse_pool("live" if pool is None else pool)
        origin = fia_origin(
            chosen_states, reading, pool=chosen_pool, years=chosen_years, refresh=refresh, progress=progress
        )
    elif pool is not None or refresh:
        raise InputError("--pool and --refresh say what to download, and go with --dataset fia.")
    elif plots is not None:
        origin = _from_plots(plots, areas, reading, chosen_states, plot_units, biomass)
    else:
        origin = from_study(_dataset(dataset), reading)
    if covariates is None or isinstance(covariates, str | os.PathLike | pd.DataFrame):
        covariates = [] if covariates is None else [covariates]
    tables = [read_table(source, "covariates", reading) for source in covariates]
    neighbors = None if adjacency is None else read_table(adjacency, "adjacency", reading)
    for ours, yours in renamings.items():
        if ours not in reading.renamed:
            raise InputError(f"No table has a column '{yours}'. Correct --column {ours}={yours}.")
    return assemble(
        origin, tables, neighbors, reading, states=chosen_states, years=chosen_years, request=request
    )


def _from_plots(
    source: Source,
    areas: Source | None,
    reading: Reading,
    states: list[str] | None,
    units: str | None,
    biomass: bool,
) -> Origin:
    if areas is not None:
        from countycarbon.inputs.areas import read_areas

        place_map = read_areas(areas, reading)
    elif reading.id_column is not None:
        raise InputError("--id-column names a column of --areas. For the plots' own, use --column fips=NAME.")
    else:
        place_map, states = bundled_map(), states and parse_states(states)
    plots = read_plots(read_table(source, "plots", reading), place_map, states, units, biomass)
    release()
    name = "plots" if isinstance(source, pd.DataFrame) else as_path(source, "plots").name
    return Origin(name=name, place_map=place_map, plots=plots, pairs=place_map.pairs)


def _dataset(dataset: str | Study | None) -> Study:
    if isinstance(dataset, Study):
        return dataset
    name = str(dataset).strip().lower()
    if name == "california":
        from countycarbon.study.datasets.california import california_study

        return california_study()
    if name == "conus-simulated":
        from countycarbon.study.datasets.simulated import simulated_study

        return simulated_study()
    if name == "conus-permanent":
        from countycarbon.study.datasets.permanent import permanent_study

        return permanent_study()
    raise InputError(
        f"There is no data set '{dataset}'. Choose fia, california, conus-simulated or conus-permanent."
    )
