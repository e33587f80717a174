"""What plot ids add to counts: a plot's class before the visit, and which plots were due."""

import numpy as np

from countycarbon.study.calendar.counts import CERTAIN, Finding, contrast
from countycarbon.study.calendar.visits import Visits

# Ids can prove a tilt that is too slight to matter.
SLIGHT = np.log(1.1)


def with_revisits(visits: Visits, by_counts: dict[int, Finding]) -> dict[int, Finding]:
    """Drop the findings that come from plots changing class, and add years in which due plots stayed away."""
    known = visits.count(visits.known)
    found = {}
    for year, finding in by_counts.items():
        before = contrast(known, [year], finding.usual)
        if before.tilt / finding.tilt > 0.5:
            found[year] = Finding(finding.usual, before.tilt, before.error)

    years = visits.shape[1]
    cell = (visits.year * years + visits.gap) * 2 + visits.known
    arrivals = np.bincount(cell, minlength=years * years * 2).reshape(years, years, 2)
    visited = visits.count(visits.found).sum(axis=0)
    usual = np.setdiff1d(np.flatnonzero(visited.sum(axis=1)), list(by_counts))
    for year in range(1, years):
        revisits = arrivals[year, 1:].sum(axis=1)
        cycle = 1 + int(revisits.argmax())
        # Those due after a lopsided year are no fair sample themselves.
        if year in found or year - cycle in found or 2 * revisits.sum() <= visited[year].sum():
            continue
        tilt, error = _attendance(arrivals[year], visited[year - cycle], cycle)
        beyond_chance = abs(tilt) > max(CERTAIN * error, SLIGHT)
        if beyond_chance and np.sign(tilt) * contrast(known, [year], usual).score > 1:
            found[year] = Finding(usual[usual != year], tilt, error)
    return found


def _attendance(arrivals: np.ndarray, last_time: np.ndarray, cycle: int) -> tuple[float, float]:
    """The tilt of a year's visits against those that were due, and its standard error if there is none.

    Only plots off their schedule add to the error, so it is far smaller than that of counts.

    Args:
        arrivals: the year's visits by gap and class.
        last_time: the visits of one cycle earlier, by class.
        cycle: in years.
    """
    skipped_a_turn = arrivals[2 * cycle :: cycle].sum(axis=0)
    due, on_time, seen = last_time + skipped_a_turn, arrivals[cycle] + skipped_a_turn, arrivals.sum(axis=0)
    if not due.all():
        return 0.0, np.inf
    attended, strays = on_time.sum() / due.sum(), (seen - on_time).sum() / due.sum()
    variance = (attended * (1 - attended) + strays) / (attended + strays) ** 2 * (1 / due).sum()
    # One plot's absence is never evidence, however punctual the others are.
    variance += (1 / due**2).sum()
    rate = np.maximum(seen, 0.5) / due
    tilt = float(np.log(rate[1] / rate[0]))
    difference = abs(rate[1] - rate[0]) / (attended + strays)
    return tilt, float(np.sqrt(variance) * (abs(tilt) / difference if difference else 1))
