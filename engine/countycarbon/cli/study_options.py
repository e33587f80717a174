"""The options that say what to fit, shared by the commands that need a study."""

from __future__ import annotations

import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_type_hints

import typer

from countycarbon.errors import InputError
from countycarbon.responses import POOLS
from countycarbon.study.library.catalog import COVARIATES

if TYPE_CHECKING:
    from countycarbon.study.study import Study

POOL_HELP = f"With --dataset fia, the carbon to add up, of {', '.join(POOLS)}. Default: live."
REFRESH_HELP = "With --dataset fia, download the tables again."


def _data(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Data", show_default=False)


def _files(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Reading your files", show_default=False)


@dataclass(frozen=True, kw_only=True)
class StudyOptions:
    """What was given on the command line. Each field is one option."""

    dataset: Annotated[
        str | None, _data("NAME", "fia (with --states), california, conus-simulated or conus-permanent.")
    ] = None
    plots: Annotated[Path | None, _data("FILE", "A table of fips, year and carbon (Mg C/ha).")] = None
    covariates: Annotated[
        list[Path] | None, _data("FILE", "A table of fips, year and covariates; repeat for more.")
    ] = None
    states: Annotated[list[str] | None, _data("RI,CT", "Default: the states that have plots.")] = None
    years: Annotated[str | None, _data("2008-2021", "Default: from the first plot to the last.")] = None
    use: Annotated[
        list[str] | None,
        _data(
            "a,b|none",
            f"Covariates, from your tables or else the library: {', '.join(COVARIATES)}. Default: all in the "
            "tables, and tcc with --dataset fia.",
        ),
    ] = None
    fill: Annotated[
        str | None,
        _data(
            "linear|zero", "Interpolate missing covariate values over years, or in tables of events take 0."
        ),
    ] = None
    running_total: Annotated[
        list[str] | None, _data("NAME", "Add this covariate up over the years, as for fires; repeatable.")
    ] = None
    pool: Annotated[list[str] | None, _data("a,b|all", POOL_HELP)] = None
    refresh: Annotated[bool, typer.Option("--refresh", help=REFRESH_HELP, rich_help_panel="Data")] = False
    adjacency: Annotated[
        Path | None, _data("FILE", "A table of fips and neighbor. Default: shared boundaries.")
    ] = None
    areas: Annotated[
        Path | None, _data("FILE", "Your own areas in place of counties: GeoPackage, shapefile or GeoJSON.")
    ] = None
    id_column: Annotated[str | None, _data("NAME", "The column of --areas that identifies them.")] = None
    column: Annotated[
        list[str] | None,
        _files("NAME=YOURS", "Read your column under our name, as in carbon=AGC; repeatable."),
    ] = None
    plot_units: Annotated[
        str | None, _files("UNIT", "Mg/ha (default), tons/acre, lb/acre, kg/ha, kg/m2 or g/m2.")
    ] = None
    biomass: Annotated[
        bool,
        typer.Option(
            "--biomass",
            help="The plots hold dry biomass, 47% of it carbon.",
            rich_help_panel="Reading your files",
        ),
    ] = False
    decimal: Annotated[str | None, _files("point|comma", "The decimal mark, where 1,234 is ambiguous.")] = (
        None
    )
    sheet: Annotated[str | None, _files("NAME", "The sheet or layer, where a file has several.")] = None

    @property
    def files(self) -> list[Path]:
        """Every file that will be read."""
        return [path for path in (self.plots, *(self.covariates or ()), self.adjacency, self.areas) if path]

    def load(self, start: Study | None = None) -> Study:
        """The study that the options describe; `start` takes the place of a data set."""
        from countycarbon.study.loading import load_study

        if start is not None and (self.dataset or self.plots):
            raise InputError("The earlier fit brings its own plots. Drop --dataset and --plots.")
        return load_study(
            self.plots,
            self.covariates or (),
            dataset=start or self.dataset,
            states=self.states or None,
            years=parse_years(self.years),
            use=self.use or None,
            fill=self.fill,
            adjacency=self.adjacency,
            areas=self.areas,
            id_column=self.id_column,
            columns=_parse_columns(self.column or []),
            plot_units=self.plot_units,
            biomass=self.biomass,
            decimal=self.decimal,
            sheet=self.sheet,
            running_total=self.running_total or None,
            pool=self.pool or None,
            refresh=self.refresh,
        )


def with_study_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command all the options; it receives them as its first argument, a `StudyOptions`."""
    hints = get_type_hints(StudyOptions, include_extras=True)
    keyword = inspect.Parameter.KEYWORD_ONLY
    shared = [
        inspect.Parameter(field.name, keyword, default=field.default, annotation=hints[field.name])
        for field in fields(StudyOptions)
    ]
    _, *own = inspect.signature(command, eval_str=True).parameters.values()

    @functools.wraps(command)
    def run(**given: Any) -> None:
        command(StudyOptions(**{name: given.pop(name) for name in hints}), **given)

    parameters = [*own, *shared]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def parse_names(options: list[str] | None) -> list[str] | None:
    """The names in a repeatable option of the form `a,b` or `none`."""
    from countycarbon.geography.states import split_list  # Late: it loads pandas, which --help should not.

    if not options:
        return None
    names = split_list(options)
    return [] if [name.lower() for name in names] == ["none"] else names


def parse_years(text: str | None) -> tuple[int, int] | None:
    """The first and last year of "2008-2021", or of "2014"."""
    if text is None:
        return None
    span = re.fullmatch(r"\s*(\d{1,9})\s*(?:[-–:]\s*(\d{1,9})\s*)?", text)
    if not span:
        raise InputError(f"--years {text} is not a range of years. Write it as in 2008-2021.")
    return int(span[1]), int(span[2] or span[1])


def _parse_columns(options: list[str]) -> dict[str, str]:
    columns = {}
    for option in options:
        ours, _, yours = (part.strip() for part in option.partition("="))
        if not ours or not yours or ours in columns:
            raise InputError(f"--column {option} must be NAME=YOURS, as in carbon=AGC, with each name once.")
        columns[ours] = yours
    return columns
