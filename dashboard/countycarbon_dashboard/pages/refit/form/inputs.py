"""The form's choices of data, and the one call of `load_study` that they stand for."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from countycarbon import InputError, Study, load_study
from countycarbon_dashboard.components.rewording import reworded
from countycarbon_dashboard.pages.refit.form import fia_plots

PLOT_UNITS = ("Mg/ha", "tons/acre", "lb/acre", "kg/ha", "kg/m2", "g/m2")


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """Texts are as typed, and empty for the default.

    Attributes:
        base: the study to start from, unless there are `plots`, or FIA's own tables in `fia`.
        base_states: the states of `base`, if they were added from FIA DataMart.
        pool: the pool to take from FIA's tables, uploaded or added; empty for any other plots.
    """

    base: Study | None = None
    base_states: tuple[str, ...] = ()
    plots: Path | None = None
    fia: tuple[Path, ...] = ()
    pool: str = ""
    covariates: tuple[Path, ...] = ()
    areas: Path | None = None
    states: tuple[str, ...] = ()
    first: str = ""
    last: str = ""
    fill: bool = False
    zero: bool = False
    running_total: tuple[str, ...] = ()
    fips: str = ""
    year: str = ""
    carbon: str = ""
    tcc: str = ""
    id_column: str = ""
    plot_units: str = ""
    biomass: bool = False
    decimal: str = ""
    sheet: str = ""

    @property
    def start(self) -> Study | None:
        """The study to start from, if there are no uploaded plots."""
        return None if self.plots or self.fia else self.base

    def whole(self) -> Self:
        """The same files, with all their states and years, and their values as they stand."""
        return replace(self, states=(), first="", last="", running_total=())

    def load(self, use: tuple[str, ...] | None, span: tuple[int, int] | None = None) -> Study:
        """The study. `span` holds the years that stand in for an empty `first` or `last`."""
        own = self.plots is not None
        if self.areas and not own:
            raise InputError(
                "Your own areas need your own plots, in one table. Upload those too, or remove the areas."
            )
        # An option whose control is not on show must have no effect.
        named = [*("fips", "year", "tcc") * bool(self.covariates), *("fips", "year", "carbon") * own]
        try:
            imported = fia_plots.uploaded(self.fia, self.pool or "live") if self.fia else None
            start = self.start
            if start and self.pool not in ("", start.pool):
                start = fia_plots.with_pool(start, self.base_states, self.pool)
            study = load_study(
                self.plots if imported is None else imported,
                self.covariates,
                dataset=start,
                states=self.states or None,
                years=self._years(span),
                use=use,
                fill=",".join(["linear"] * self.fill + ["zero"] * self.zero) or None,
                running_total=self.running_total or None,
                areas=self.areas,
                id_column=self.id_column if self.areas and self.id_column else None,
                columns={ours: getattr(self, ours) for ours in named if getattr(self, ours)},
                plot_units=self.plot_units if own and self.plot_units else None,
                biomass=own and self.biomass,
                decimal=self.decimal or None,
                sheet=self.sheet or None,
            )
        except InputError as error:
            raise InputError(self.reworded(str(error))) from error
        return study if imported is None else fia_plots.labelled(study, imported)

    def reworded(self, message: str) -> str:
        """A message of the library, with the page's controls and without the server's folders."""
        return reworded(message, filter(None, (self.plots, self.areas, *self.covariates, *self.fia)))

    def _years(self, span: tuple[int, int] | None) -> tuple[int, int] | None:
        if not (self.first or self.last):
            return None
        first, last = span or ("", "")
        texts = str(self.first or first), str(self.last or last)
        if not all(re.fullmatch("[0-9]{1,9}", text) for text in texts):
            raise InputError("Give the first and the last year as whole numbers, such as 2008 and 2021.")
        return int(texts[0]), int(texts[1])
