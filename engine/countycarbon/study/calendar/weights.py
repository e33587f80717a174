"""The list of lopsided years, and the weights that make their visits representative again."""

import numpy as np

from countycarbon.study.calendar.counts import CERTAIN, SUSPECT, Finding, lopsided, usual_counts
from countycarbon.study.calendar.revisits import SLIGHT, with_revisits
from countycarbon.study.calendar.visits import Visits, by_state, survey_weights
from countycarbon.study.study import Study


def uneven_years(study: Study) -> list[tuple[str, int]]:
    """Each lopsided state and year, sorted, whether or not `survey_weight` corrects it already."""
    return [
        (state, int(study.years[year]))
        for state, visits in by_state(study)
        for year in sorted({*_findings(visits), *_reweighted_years(visits)})
    ]


def visit_weights(study: Study) -> np.ndarray:
    """For each row of `study.plots`, its `survey_weight` (or 1) times the correction for its year.

    The correction is 1 outside lopsided years. Within one, the corrections add up to the number of
    ordinary visits that the year is worth, so that it never counts for more by being corrected.
    """
    weights = survey_weights(study)
    for _, visits in by_state(study):
        if findings := _findings(visits):
            counts, weighted = visits.count(visits.known), _weighted_tilts(visits)
            factors = np.ones_like(counts)
            for year, finding in findings.items():
                done = weighted[year] - np.median(weighted[finding.usual])
                factors[:, year] = _factors(counts, year, finding, done)
            weights[visits.rows] *= factors[visits.county, visits.year, visits.known]
    return weights


def _findings(visits: Visits) -> dict[int, Finding]:
    by_counts = lopsided(visits.count(visits.found))
    return with_revisits(visits, by_counts) if visits.gap.any() else by_counts


def _weighted_tilts(visits: Visits) -> np.ndarray:
    """By year, how far `survey_weight` tilts the visits; 0 where a class is absent."""
    number, weight = (visits.count(visits.known, each).sum(axis=0) for each in (None, visits.weight))
    mean = np.divide(weight, number, out=np.ones_like(weight), where=number.all(axis=1, keepdims=True))
    return np.log(mean[:, 1] / mean[:, 0])


def _reweighted_years(visits: Visits) -> list[int]:
    """Years that `survey_weight` tilts further than plots missed by chance would call for."""
    number = visits.count(visits.known).sum(axis=0)
    years = np.flatnonzero(number.all(axis=1))
    if len(years) < 3 or np.ptp(visits.weight) == 0:
        return []
    tilt = _weighted_tilts(visits)[years]
    missed = np.abs(visits.weight / np.median(visits.weight) - 1).mean()
    error = np.sqrt(missed * (1 / number[years]).sum(axis=1))
    return years[np.abs(tilt - np.median(tilt)) > np.maximum(CERTAIN * error, SLIGHT)].tolist()


def _factors(counts: np.ndarray, year: int, finding: Finding, done: float) -> np.ndarray:
    """One year's corrections by county and class, given the tilt that `survey_weight` has `done`."""
    left = finding.tilt + done
    tackled = -done / finding.tilt > 1 / 3
    if tackled and (abs(left) < SUSPECT * finding.error or left / finding.tilt < 1 / 3):
        return np.ones_like(counts[:, year])
    usual = usual_counts(counts, [year], finding.usual)
    rates = np.ones_like(usual)
    rates[:, 1] = np.exp(left)
    if not tackled:
        uneven, departure = _by_county(counts, year, finding.usual, usual)
        rates[:, uneven] *= departure
    # Kish's effective size of the year's visits, in expectation, which allows for a class that is absent.
    mix = usual.sum(axis=0) / usual.sum()
    return 1 / (rates * (mix @ [1, np.exp(-left)]))


def _by_county(counts: np.ndarray, year: int, years: np.ndarray, usual: np.ndarray) -> tuple[int, np.ndarray]:
    """The class that came or went, and each county's rate of its visits over the state's.

    A county departs from the state only as far as both its sum, which a fire leaves alone, and its mix,
    which fewer visits of both classes leave alone, say so. The departures are then shrunk by their noise.
    """
    seen = counts[:, year]
    level = np.maximum(seen.sum(axis=0), 0.5) / np.maximum(usual.sum(axis=0), 0.5)
    uneven = int(np.abs(np.log(level)).argmax())
    expected = usual * level
    departure = np.ones(len(seen))
    has = (expected[:, uneven] > 0) & seen.any(axis=1)
    if not seen[has, uneven].any():
        return uneven, departure
    seen, expected, totals = seen[has], expected[has], counts[has][:, years].sum(axis=2)
    own = expected[:, uneven]
    by_sum = (seen - expected).sum(axis=1) / own
    ratios = (seen + 1) / (expected + 1)
    by_mix = ratios[:, uneven] / ratios[:, 1 - uneven] - 1
    agreed = np.median([by_sum, by_mix, np.zeros(len(own))], axis=0)
    # A grid spreads its plots more evenly over the years than chance would.
    dispersion = max(totals.var(axis=1).sum() / totals.mean(axis=1).sum(), 0.25)
    noise = dispersion * expected.sum(axis=1) / own**2
    spread = max(np.average(by_sum**2 - noise, weights=noise**-2), 0)
    departure[has] = np.clip(1 + agreed * spread / (spread + noise), 0.5, 2)
    # The weighted number of the state's visits stays as it was.
    return uneven, departure * np.average(1 / departure[has], weights=seen[:, uneven])
