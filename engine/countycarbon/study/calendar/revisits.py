"""What plot ids add to counts: a plot's class before the visit, and which plots were due."""

import numpy as np

from countycarbon.study.calendar.counts import CERTAIN, Finding, contrast, eras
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

    counts = visits.count(visits.found)
    for era in eras(counts):
        usual = np.setdiff1d(era, list(by_counts))
        for year in np.setdiff1d(era, list(found)).tolist():
            arrivals = _arrivals(visits, year)
            by_gap = arrivals.sum(axis=(0, 2))
            cycle = 1 + int(by_gap[1:].argmax())
            # Those due after a lopsided year are no fair sample themselves.
            if by_gap[0] >= by_gap[1:].sum() or year - cycle in found or year - cycle not in era:
                continue
            tilt, score = _attendance(arrivals, counts[:, year - cycle], cycle)
            beyond_chance = abs(score) > CERTAIN and abs(tilt) > SLIGHT
            if beyond_chance and np.sign(tilt) * contrast(known, [year], usual).score > 1:
                found[year] = Finding(usual[usual != year], tilt, tilt / score)
    return found


def _arrivals(visits: Visits, year: int) -> np.ndarray:
    """A year's visits by county, gap and the class that was known before."""
    now = visits.year == year
    arrivals = np.zeros((*visits.shape, 2))
    np.add.at(arrivals, (visits.county[now], visits.gap[now], visits.known[now]), 1)
    return arrivals


def _attendance(arrivals: np.ndarray, last_time: np.ndarray, cycle: int) -> tuple[float, float]:
    """The tilt of a year's visits against those that were due, within counties, and its normal score.

    `last_time` holds the visits of one cycle earlier, by county and class. Only plots off their schedule
    add to the noise, so this sees far more than counts do.
    """
    skipped_a_turn = arrivals[:, 2 * cycle :: cycle].sum(axis=1)
    due, on_time, seen = last_time + skipped_a_turn, arrivals[:, cycle] + skipped_a_turn, arrivals.sum(axis=1)
    others = due[:, ::-1] / np.maximum(due.sum(axis=1, keepdims=True), 1)
    bare, forest = (seen * others).sum(axis=0)
    if not (due * others).any():
        return 0.0, 0.0
    attended, strays = on_time.sum() / due.sum(), (seen - on_time).sum() / due.sum()
    rate = on_time.sum(axis=0) / due.sum(axis=0)
    own = rate * (1 - rate) + (seen - on_time).sum(axis=0) / due.sum(axis=0)
    # Field visits stray more than office ones, so a class is never taken as more punctual than it is.
    scatter = np.maximum(own, attended * (1 - attended) + strays)
    # One plot's absence is no evidence, however punctual the others are: hence the 1.
    variance = (due * others**2 * scatter).sum() + 1
    return float(np.log((forest + 0.1) / (bare + 0.1))), float((forest - bare) / np.sqrt(variance))
