"""The form's choices of data, and the one call of `load_study` that they stand for."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from countycarbon import InputError, Study, load_study

PLOT_UNITS = ("Mg/ha", "tons/acre", "lb/acre", "kg/ha", "kg/m2", "g/m2")
COLUMNS = {"fips": "County column", "year": "Year column", "carbon": "Carbon column", "tcc": "Canopy column"}

# The library's messages name the command line's options. On the page they name its controls.
_CONTROLS = {
    **{rf"--column {ours}(=NAME|=\S*[^\s.,)])?": f"“{label}”" for ours, label in COLUMNS.items()},
    "--fill linear": "“Fill gaps”",
    "--decimal point or --decimal comma": "“Decimal mark”",
    "--plot-units": "“Unit of the plots”",
    "--biomass": "“Plots hold biomass”",
    "--id-column": "“Id column of the areas”",
    "--areas": "“Upload areas”",
    "--sheet": "“Sheet or layer”",
    "--states": "“States”",
    "--years": "“Years”",
    "--use": "the “Use” ticks",
}


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """Texts are as typed, and empty for the default.

    Attributes:
        base: the study to start from, unless there are `plots`.
    """

    base: Study | None = None
    plots: Path | None = None
    covariates: tuple[Path, ...] = ()
    areas: Path | None = None
    states: tuple[str, ...] = ()
    first: str = ""
    last: str = ""
    fill: bool = False
    fips: str = ""
    year: str = ""
    carbon: str = ""
    tcc: str = ""
    id_column: str = ""
    plot_units: str = ""
    biomass: bool = False
    decimal: str = ""
    sheet: str = ""

    def whole(self) -> Self:
        """The same files, with all their states and years."""
        return replace(self, states=(), first="", last="")

    def load(self, use: tuple[str, ...] | None, span: tuple[int, int] | None = None) -> Study:
        """The study. `span` holds the years that stand in for an empty `first` or `last`."""
        own = self.plots is not None
        if self.areas and not own:
            raise InputError("Your own areas need your own plots. Upload those too, or remove the areas.")
        # An option whose control is not on show must have no effect.
        named = [*("fips", "year", "tcc") * bool(self.covariates), *("fips", "year", "carbon") * own]
        try:
            return load_study(
                self.plots,
                self.covariates,
                dataset=None if own else self.base,
                states=self.states or None,
                years=self._years(span),
                use=use,
                fill="linear" if self.fill else None,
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

    def reworded(self, message: str) -> str:
        """A message of the library, with the page's controls and without the server's folders."""
        for path in filter(None, (self.plots, self.areas, *self.covariates)):
            message = message.replace(str(path), path.name)
        message = re.sub(r" \(--(states|years)\)", "", message)
        for option, control in _CONTROLS.items():
            message = re.sub(rf"(?<![\w-]){option}\b", control, message)
        return message

    def _years(self, span: tuple[int, int] | None) -> tuple[int, int] | None:
        if not (self.first or self.last):
            return None
        first, last = span or ("", "")
        texts = str(self.first or first), str(self.last or last)
        if not all(re.fullmatch("[0-9]{1,9}", text) for text in texts):
            raise InputError("Give the first and the last year as whole numbers, such as 2008 and 2021.")
        return int(texts[0]), int(texts[1])
