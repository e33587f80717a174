"""The plot table: where, when and how much carbon."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from pandas.api.extensions import ExtensionArray

from countycarbon.cells.no_data import looks_like_code, no_data_codes
from countycarbon.cells.numbers import numbers
from countycarbon.cells.places import find_places
from countycarbon.cells.years import years
from countycarbon.errors import InputError
from countycarbon.formats import column_names
from countycarbon.formats.table import Table
from countycarbon.formats.text_columns import release
from countycarbon.geography.place_map import PlaceMap
from countycarbon.inputs.plot_details import read_details
from countycarbon.messages.wording import counted, listing, span

_ACRE_HA, _POUND_MG = 0.40468564224, 0.00045359237
UNITS = {
    "Mg/ha": 1.0,
    "tons/acre": 2000 * _POUND_MG / _ACRE_HA,
    "lb/acre": _POUND_MG / _ACRE_HA,
    "kg/ha": 0.001,
    "kg/m2": 10.0,
    "g/m2": 0.01,
}
_SPELLINGS = {
    "Mg/ha": r"(mg|t|tonnes?|metrictons?)c?(per)?(ha|hectare)1?",
    "tons/acre": r"(us|short)?tons?c?(per)?(ac|acre)",
    "lb/acre": r"(lbs?|pounds?)c?(per)?(ac|acre)",
    "kg/ha": r"kgc?(per)?(ha|hectare)",
    "kg/m2": r"kgc?(per)?m[2²]",
    "g/m2": r"gc?(per)?m[2²]",
}
CARBON_FRACTION = 0.47
DENSEST = 3000  # Mg C/ha; the densest forests known hold a little less.
_LARGEST = 1e9


@dataclass(frozen=True)
class Plots:
    """Plots as arrays. `position` is the place in the place map, or -1 outside the chosen states.

    `details` holds those of `plot`, `survey_weight` and `forest` that the table has. `table` keeps only
    its lines and the column `simulated`. The integers may be narrow.
    """

    label: str
    position: np.ndarray
    year: np.ndarray
    carbon: np.ndarray
    table: Table | None = None
    details: Mapping[str, np.ndarray | ExtensionArray] = field(default_factory=dict)
    pool: str = "live"

    def error(self, row: int | np.integer, problem: str, *, rows: int = 1) -> InputError:
        """An error about one plot, which names its line if it came from a table."""
        return (
            self.table.error(row, problem, rows=rows)
            if self.table
            else InputError(f"{self.label}: {problem}")
        )


def read_plots(
    table: Table, place_map: PlaceMap, states: Collection[str] | None, units: str | None, biomass: bool
) -> Plots:
    """Interpret a table as plots, with carbon in Mg C/ha."""
    places = find_places(table, place_map, states or (), points=True)
    year_column = table.find(column_names.YEAR)
    if year_column is None:
        raise table.lacks("year column", "Name it with --column year=NAME.")
    carbon_column, unit = _carbon_column(table, units, biomass)
    places.require(states if place_map.bundled else None)
    position, used = places.position.astype(np.int32), [*places.columns, year_column, carbon_column]
    del places
    year = years(table, year_column).astype(np.int16)
    scale = UNITS[unit] * (CARBON_FRACTION if biomass else 1)
    carbon = _carbon(table, carbon_column, scale)

    notes = table.reading.notes
    details, detail_columns = read_details(table, used, position, year, carbon)
    pool = details.pop("pool", "live")
    used += detail_columns
    matched = place_map.count(int(np.count_nonzero(np.bincount(position + 1)[1:])))
    notes.info(
        f"{table.label}: {counted(len(year), 'plot')} in {matched}, {span(year.min(), year.max())}, "
        f"from columns {listing(used)}."
    )
    if ignored := [
        name for name in table.frame if name not in used and column_names.key(name) != "simulated"
    ]:
        notes.info(f"{table.label}: ignored columns {listing(ignored, 20)}.")
    if scale != 1:
        what = f"biomass in {unit}, {CARBON_FRACTION:.0%} of it carbon," if biomass else f"carbon in {unit}"
        notes.info(f"{table.label}: converted {what} to Mg C/ha (× {scale:.6g}).")
    lines = table.frame.loc[:, [column_names.key(name) in column_names.SIMULATED for name in table.frame]]
    return Plots(table.label, position, year, carbon, replace(table, frame=lines), details, pool)


def _carbon(table: Table, column: str, scale: float) -> np.ndarray:
    """A column times `scale`, if all of it can be carbon."""
    values = numbers(table, column, ceiling=DENSEST / scale)
    missing = "is missing. Write 0 for a plot without forest; remove a plot that was not measured."
    table.refuse(np.isnan(values), column, missing)
    negative = "is negative, which carbon cannot be. Correct it, or remove a plot that was not measured."
    table.refuse(values < 0, column, negative)
    coded = np.zeros(len(values), bool)
    # A rich plot may well hold 255 Mg/ha among poor ones, so only larger codes count.
    if values.max() > 800 and looks_like_code(values.max()):
        coded = np.isin(values, no_data_codes(values)) & (values > 800)
    values = values * scale
    values += 0.0  # This turns -0.0 into 0.0.
    release()
    _check_outliers(table, column, values)
    table.refuse(coded, column, "looks like a code for no data. Remove a plot that was not measured.")
    return values


def _unit(text: str) -> str | None:
    return next(
        (unit for unit, form in _SPELLINGS.items() if re.fullmatch(form, column_names.key(text))), None
    )


def _carbon_column(table: Table, units: str | None, biomass: bool) -> tuple[str, str]:
    """The column and its unit, which its name may state, as in "Carbon (tons/acre)"."""
    chosen = _unit(units) if units is not None else None
    if units is not None and chosen is None:
        raise InputError(f"--plot-units {units} is not known. Choose from {', '.join(UNITS)}.")
    found = _with_units(table, column_names.CARBON)
    if biomass and "carbon" not in table.reading.columns:
        found = _with_units(table, column_names.BIOMASS) or found
    if not found:
        advice = "Name it with --column carbon=NAME; add --plot-units or --biomass unless it is in Mg C/ha."
        raise table.lacks("carbon column", advice)
    if "carbon" in found:
        found = {"carbon": None}
    if len(found) > 1:
        raise InputError(
            f"{table.label} has duplicate carbon columns: {listing(found)}. Choose with --column carbon=NAME."
        )
    column, stated = found.popitem()
    if column == "carbon" and (original := table.reading.columns.get("carbon")):
        endings = (original[start:] for start in range(len(original)) if not original[start].isalnum())
        stated = next(filter(None, map(_unit, endings)), None)
    if stated and chosen and stated != chosen:
        raise InputError(
            f"{table.label}: the carbon column says {stated}, but --plot-units says {chosen}. Correct one."
        )
    return column, chosen or stated or "Mg/ha"


def _with_units(table: Table, stems: tuple[str, ...]) -> dict[str, str | None]:
    """The columns named by a stem, alone or followed by a unit."""
    rests = {
        name: column_names.key(name).removeprefix(stem)
        for stem in sorted(stems, key=len)
        for name in table.frame
        if column_names.key(name).startswith(stem)
    }
    return {name: _unit(rest) for name, rest in rests.items() if not rest or _unit(rest)}


def _check_outliers(table: Table, column: str, carbon: np.ndarray) -> None:
    """One wild value would widen every interval of its year."""
    forest = carbon[carbon > 0]
    if not forest.size:
        return
    usual = np.quantile(forest, 0.9, method="lower", overwrite_input=True)
    absurd = (carbon > max(DENSEST, 100 * usual)) | (carbon > _LARGEST)
    table.refuse(absurd, column, "is an outlier far beyond any forest. Correct it, or remove the plot.")
    doubtful = carbon > DENSEST
    if doubtful.any():
        table.reading.notes.warn(
            f"{table.label} has {counted(doubtful.sum(), 'plot')} above {DENSEST:,} Mg C/ha, more than any "
            f"forest holds; the largest, {carbon.max():,.0f}, is on {table.where(carbon.argmax())}. Check "
            "for outliers, and the unit (--plot-units)."
        )
