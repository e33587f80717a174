"""What a reader of a trend must know about the plots behind it, in sentences."""

from collections.abc import Iterable

from countycarbon import Fit
from countycarbon_dashboard import wording
from countycarbon_dashboard.prepared import tables
from countycarbon_dashboard.prepared.basemap import basemap

# Lopsided years by state.
Lopsided = dict[str, list[int]]

MOST_STATES_NAMED = 3


def lopsided(fit: Fit, states: Iterable[str], period: tables.Period | None = None) -> Lopsided:
    """The lopsided years of some states, within a period if one is given."""
    first, last = period or (fit.study.years[0], fit.study.years[-1])
    wanted, found = set(states), Lopsided()
    for each in tables.summary(fit)["uneven_years"]:
        if each["state"] in wanted and first <= each["year"] <= last:
            found.setdefault(each["state"], []).append(each["year"])
    return found


def years_of(found: Lopsided) -> list[int]:
    """The years that are lopsided in any of the states."""
    return sorted({year for years in found.values() for year in years})


def corrects(fit: Fit) -> bool:
    """Whether it weighs for lopsided years. The calibrated model did not before it named its likelihood."""
    return fit.model == "calibrated" and "likelihood" in fit.settings


def lopsided_label(fit: Fit) -> str:
    """For a legend."""
    return f"Lopsided year, {'corrected' if corrects(fit) else 'not corrected'}"


def lopsided_note(fit: Fit, found: Lopsided) -> str:
    """Which years are lopsided and what the model does about it; "" if none is."""
    if not found:
        return ""
    names = basemap(fit.study).state_names
    parts = [
        wording.listed(years) + (f" in {names[state]}" if state and len(names) > 1 else "")
        for state, years in found.items()
    ]
    if len(parts) > MOST_STATES_NAMED:
        parts = [f"some years in {len(parts)} states"]
    remedy = "corrects for that" if corrects(fit) else "does not correct for that, so a trend can mislead"
    return f"Lopsided years: forest was visited out of proportion in {'; '.join(parts)}. This fit {remedy}."


def model_notes(fit: Fit) -> list[str]:
    """What holds for every trend of a fit."""
    notes = list(fit.settings.get("notes", ()))
    if smooth := [wording.covariate(name) for name in fit.study.interpolated]:
        verb = "is" if len(smooth) == 1 else "are"
        notes.append(
            f"{wording.listed(smooth)} {verb} interpolated between years, and cannot date a sudden change."
        )
    if fit.settings.get("scaled"):
        notes.append("Direct estimates and revisited plots are not scaled.")
    return notes
