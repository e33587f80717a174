"""Scaling a fit's draws so that each state's counties add up to an official total."""

import logging
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from countycarbon.cells.numbers import numbers
from countycarbon.cells.years import years
from countycarbon.errors import InputError
from countycarbon.formats import column_names
from countycarbon.formats.reader import Source, read_table
from countycarbon.formats.table import Reading, Table
from countycarbon.geography.bundled import county_table
from countycarbon.geography.states import state_code
from countycarbon.messages.wording import listing, span
from countycarbon.responses import Quantity
from countycarbon.results.labels import Labels
from countycarbon.study.study import Study

log = logging.getLogger("countycarbon")

LARGEST_FACTOR = 1.5
# Before sampling there is only the plots' plain average to go by, so the limit is wider.
LARGEST_ROUGH_FACTOR = 3.0
# A total this many years outside the study can still stand for its nearest year.
REACH_YEARS = 5
# Official totals of different years rest on the same permanent plots, so their errors are correlated as a
# plot's visits are: in Maine, 0.90 after five years and 0.79 after ten.
YEARLY_CORRELATION = 0.98
# Outlines are drawn more or less finely, so own areas that cover this much of a state count as all of it.
WHOLE = 0.98
_ERROR_NAMES = ("se", "totalse", "standarderror", "stderr", "stderror")


class Totals(NamedTuple):
    """Checked totals.

    Attributes:
        rows: `state, year, total, se` (NaN if not given), sorted, in the study's years.
        period: for a table without years, the study's, over which its totals are averages; else "".
        lopsided: those of the states and years whose visits are lopsided.
    """

    source: str
    quantity: Quantity
    rows: pd.DataFrame
    period: str
    lopsided: list[tuple[str, int]]


def read_totals(source: Source, study: Study, response: str) -> Totals:
    """Read `state, total` and optionally `year, se`: Tg C, or for "forest-share" hectares of forest."""
    quantity = Quantity(response, study.pool)
    if quantity.total is None:
        raise InputError(
            f"--response {response} has no total to scale. Drop --totals, or fit carbon over all land."
        )
    table = read_table(source, "totals", Reading())
    rows = _within_years(_rows(table, study), table, study)
    labels, notes = Labels(study, {"response": response}), table.reading.notes
    if table.find(column_names.YEAR):
        period, lopsided = (
            "",
            sorted({*zip(rows["state"], rows["year"], strict=True)} & {*labels.uneven_years}),
        )
    else:
        period, lopsided = span(study.years[0], study.years[-1]), []
        notes.warn(f"{table.label} has no year column, so its totals are taken as averages over {period}.")
    name = "a table" if isinstance(source, pd.DataFrame) else table.label
    totals = Totals(name, quantity, rows, period, lopsided)
    area = study.counties.set_index("fips")["area_ha"]
    means = labels.observed.groupby("fips")["value"].mean()
    for state, own in rows.groupby("state"):
        places = study.counties["fips"][study.counties["state"] == state]
        land, sampled = area[places].sum(), means.index.intersection(places)
        _check_whole(str(state), places, land, study)
        if quantity.total == "area" and own["total"].max() > land:
            raise InputError(
                f"{table.label} gives {state} more forest than its {land:,.0f} ha of land. Check the unit: "
                "totals of forest are in hectares."
            )
        if means[sampled].any():
            rough = np.average(means[sampled], weights=area[sampled]) * land * quantity.total_factor()
            _check_factors(totals, own, np.full(len(own), rough), LARGEST_ROUGH_FACTOR)
    if unscaled := _unscaled(study, rows):
        notes.warn(f"{table.label} has no total for {listing(unscaled)}: left unscaled.")
    notes.publish()
    return totals


def scale(mu: np.ndarray, study: Study, totals: Totals, seed: int) -> tuple[np.ndarray, dict[str, Any]]:
    """A scaled copy of draws by (chain, draw, year, county), and a record of what was done, for JSON."""
    scaled = np.array(mu, order="C")
    draws = scaled.reshape(-1, *scaled.shape[2:])
    weights = study.counties["area_ha"].to_numpy(float) * totals.quantity.total_factor()
    ceiling = np.inf if totals.quantity.is_carbon else 100.0
    records = []
    for state, own in totals.rows.groupby("state"):
        inside = np.flatnonzero(study.counties["state"] == state)
        block, (average, spread) = draws[:, :, inside], _year_maps(own, study.years, bool(totals.period))
        fitted = block @ weights[inside] @ average
        _check_factors(totals, own, fitted.mean(axis=0), LARGEST_FACTOR)
        if fitted.min() <= 0:
            raise InputError(
                f"The fit's total for {state} is so uncertain that it is zero or less in some draws, which "
                f"no factor can scale. Use --model calibrated, or remove {state} from the totals."
            )
        # Each state has its own stream, so that its draws do not depend on which others are listed.
        target = _draw_totals(own, len(draws), np.random.default_rng([seed, *str(state).encode()]))
        factors = target / fitted
        # No county is more than all forest, so what the fullest cannot take goes to the others.
        for _ in range(50 if block.max() * factors.max() > ceiling else 0):
            held = np.minimum(block * (factors @ spread)[..., None], ceiling) @ weights[inside] @ average
            factors *= target / held
            if np.allclose(held, target, rtol=1e-7):
                break
        block *= (factors @ spread)[..., None]
        draws[:, :, inside] = np.minimum(block, ceiling, out=block)
        stated = own.astype(object).where(own.notna(), None)
        stated = stated.assign(year=None) if totals.period else stated
        records += stated.assign(factor=own["total"] / fitted.mean(axis=0)).to_dict("records")
    record = {
        "source": totals.source,
        "unit": totals.quantity.total_unit(),
        "totals": records,
        "unscaled": _unscaled(study, totals.rows),
    }
    return scaled, record | {"sentence": _sentence(totals, record)}


def _rows(table: Table, study: Study) -> pd.DataFrame:
    """The table's rows for the study's states."""
    state, total = table.find(column_names.STATE), table.find(("total", "totaltgc", "totaltg", "totalha"))
    if state is None or total is None:
        raise table.lacks("column " + ("total" if state else "state"), "Totals need state, year and total.")
    studied = {state_code(name) or name.casefold(): name for name in study.counties["state"].unique() if name}
    codes, texts = table.distinct(state)
    names = np.array([studied.get(state_code(text) or text.casefold(), "") for text in texts])[codes]
    used = names != ""
    if not used.any():
        raise InputError(
            f"{table.label} has a total for none of the study's states "
            f"({listing(studied.values()) or 'it has none'}). It lists {listing(texts)}."
        )
    table = Table(
        frame=table.frame[used], label=table.label, reading=table.reading, delimiter=table.delimiter
    )
    year, error = table.find(column_names.YEAR), table.find(_ERROR_NAMES)
    rows = pd.DataFrame({"state": names[used], "year": years(table, year) if year else study.years[-1]})
    rows["total"], rows["se"] = numbers(table, total), numbers(table, error) if error else np.nan
    table.refuse(~(rows["total"] > 0).to_numpy(), total, "is not a positive number. Correct it.")
    if error:
        wrong = (rows["se"] < 0) | (rows["se"] > rows["total"] / 2)
        table.refuse(wrong.to_numpy(), error, "is not from 0 to half the total. Give it in the total's unit.")
    again = rows.duplicated(["state", "year"]).to_numpy()
    table.refuse(again, state, "has a second total for one year. Give one for each state and year.")
    return rows.sort_values(["state", "year"], ignore_index=True)


def _within_years(rows: pd.DataFrame, table: Table, study: Study) -> pd.DataFrame:
    """The rows in the study's years. A state without any uses its nearest, for the nearest year."""
    nearest = rows["year"].clip(study.years[0], study.years[-1])
    distance = (rows["year"] - nearest).abs()
    kept = distance == distance.groupby(rows["state"]).transform("min")
    period, notes = span(study.years[0], study.years[-1]), table.reading.notes
    if len(far := rows[kept & (distance > REACH_YEARS)]):
        raise InputError(
            f"{table.label} has no total for {listing(far['state'].unique())} within {REACH_YEARS} years of "
            f"the study's {period}. Give one for those years."
        )
    if not kept.all():
        notes.info(
            f"{table.label}: left out totals for {listing(rows['year'][~kept].unique())}, outside {period}."
        )
    for year, taken in zip(rows["year"][kept], nearest[kept], strict=True):
        if year != taken:
            notes.warn(
                f"{table.label}: {year} is outside {period}, so its totals are taken to be for {taken}."
            )
    return rows.assign(year=nearest)[kept].reset_index(drop=True)


def _check_whole(state: str, places: pd.Series, land: float, study: Study) -> None:
    counties = county_table()
    counties = counties[counties["state"] == state_code(state)]
    if study.shapes is not None:
        part = (
            f"{land / whole:.0%} of the land" if land < WHOLE * (whole := counties["area_ha"].sum()) else ""
        )
    else:
        part = f"{len(places)} of the {len(counties)} counties" * (len(places) < len(counties))
    if part:
        raise InputError(
            f"The study holds only {part} of {state}, so it cannot add up to the whole state's total. "
            f"Include all of {state}, or remove it from the totals."
        )


def _check_factors(totals: Totals, own: pd.DataFrame, found: np.ndarray, limit: float) -> None:
    stated, quantity = own["total"].to_numpy(), totals.quantity
    if (wrong := (stated > limit * found) | (found > limit * stated)).any():
        row, unit = wrong.argmax(), quantity.total_unit()
        when = totals.period or own["year"].iloc[row]
        expected = (
            f"Tg (million metric tons) of {quantity.substance}, not biomass, CO₂e or other pools"
            if quantity.is_carbon
            else "hectares of forest, not acres"
        )
        raise InputError(
            f"The total for {own['state'].iloc[row]} in {when} is {_amount(stated[row])}, "
            f"but the plots give about {_amount(found[row])} {unit}: more than a factor of {LARGEST_FACTOR} "
            f"apart. Check the unit: totals are in {expected}.{_lopsided(totals)}"
        )


def _year_maps(own: pd.DataFrame, all_years: tuple[int, ...], undated: bool) -> tuple[np.ndarray, np.ndarray]:
    """Matrices that take yearly values to what each total stands for, and the totals' factors to years."""
    spread = np.array([np.interp(all_years, own["year"], row) for row in np.eye(len(own))])
    return (
        spread.T / len(all_years) if undated else np.equal.outer(all_years, own["year"].to_numpy())
    ), spread


def _lopsided(totals: Totals) -> str:
    if not totals.lopsided:
        return ""
    return (
        f" Visits are lopsided in {listing(f'{state} {year}' for state, year in totals.lopsided)}, which can "
        "distort the factor and so the other years."
    )


def _draw_totals(own: pd.DataFrame, count: int, rng: np.random.Generator) -> np.ndarray:
    """One state's totals by (draw, given year): lognormal, with the stated means and standard errors."""
    year, total = own["year"].to_numpy(), own["total"].to_numpy()
    root = np.linalg.cholesky(YEARLY_CORRELATION ** np.abs(year[:, None] - year))
    sd = np.sqrt(np.log1p((own["se"].fillna(0).to_numpy() / total) ** 2))
    errors = np.exp(rng.standard_normal((count, len(year))) @ root.T * sd)
    return total * errors / errors.mean(axis=0)


def _unscaled(study: Study, rows: pd.DataFrame) -> list[str]:
    return sorted(
        name or "areas without a state" for name in set(study.counties["state"]) - set(rows["state"])
    )


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _sentence(totals: Totals, record: dict[str, Any]) -> str:
    rows = totals.rows
    ends = (f"{end(row['factor'] for row in record['totals']):.2f}" for end in (min, max))
    when = f"on average over {totals.period}" if totals.period else f"in {listing(np.unique(rows['year']))}"
    where = f"{listing(rows['state'].unique())} {when}"
    what = f"total of {_amount(rows['total'].iloc[0])} {record['unit']}" if len(rows) == 1 else "totals"
    parts = [
        f"Scaled by a factor of {' to '.join(dict.fromkeys(ends))} to the official {what} for {where} "
        f"(from {totals.source}).{_lopsided(totals)}"
    ]
    if (unknown := ~(rows["se"] > 0)).any():
        which = "" if unknown.all() else f" for {listing(rows['state'][unknown].unique())}"
        parts.append(
            f"No standard error was given{which}, so intervals leave out the official total's error."
        )
    if rows["state"].duplicated().any():
        parts.append("Between those years, a state's trend is that of its official totals.")
    if record["unscaled"]:
        parts.append(f"Not scaled: {listing(record['unscaled'])}.")
    return " ".join(parts)
