"""Lopsided years from counts alone. Every `counts` is visits by county, year and class (zero, non-zero).

A year is suspect when its mix of the classes is beyond chance, and lopsided when one class's coming
or going explains that better than plots changing class. A year's tilt is the logarithm of its odds of
a non-zero visit over the usual odds.
"""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

# In standard errors. Chance passes the first once in 10,000 tries, and a state has a few dozen tries.
CERTAIN = 3.9
SUSPECT = 2.0
# FIA's shortest cycle. Whatever lasts this long is the new design, and not a delay.
LASTING = 5
# The deviance by which missing visits must explain a loss of forest better than a fire does.
BENEFIT_OF_DOUBT = 2.0


class Finding(NamedTuple):
    """A lopsided year.

    Attributes:
        usual: the years that it was compared with.
        tilt: see the module.
        error: the tilt's standard error.
    """

    usual: np.ndarray
    tilt: float
    error: float


class Contrast(NamedTuple):
    """Some years against others: the tilt, its standard error, and its distance from 0 as a normal score."""

    tilt: float
    error: float
    score: float


def eras(counts: np.ndarray) -> list[np.ndarray]:
    """The years with visits, cut wherever the mix takes a step that lasts."""
    return _cut(counts, np.flatnonzero(counts.sum(axis=(0, 2))))


def lopsided(counts: np.ndarray) -> dict[int, Finding]:
    """The lopsided years, by position."""
    long_enough = [era for era in eras(counts) if len(era) >= 3]
    return {year: found for era in long_enough for year, found in _within(counts, era).items()}


def contrast(counts: np.ndarray, years: np.ndarray | list[int], usual: np.ndarray) -> Contrast:
    """Compare the mix in `years` with that in the other `usual` years.

    The state's sums say most, but they also move when other counties are visited than usual, which does
    no harm. So they count only as far as the comparison within counties (Mantel and Haenszel's) allows.
    """
    these = counts[:, years].sum(axis=1)
    others = counts[:, [year for year in usual if year not in years]].sum(axis=1)
    within = _two_by_two(these, others)
    whole = _two_by_two(these.sum(axis=0, keepdims=True), others.sum(axis=0, keepdims=True))
    tilt = np.clip(whole.tilt, within.tilt - within.error, within.tilt + within.error)
    sign = np.sign(within.score)
    score = sign * np.clip(sign * whole.score, abs(within.score), 1.5 * abs(within.score))
    return Contrast(float(tilt), within.error, float(score))


def usual_counts(counts: np.ndarray, years: np.ndarray | list[int], usual: np.ndarray) -> np.ndarray:
    """The yearly visits by county and class in the nearest usual years, since the cycle may have changed."""
    mean = counts[:, usual].mean(axis=1)
    if np.isin(years, usual).all():  # No year is typical, as where visits are bunched.
        return mean
    nearest = usual[np.argsort(np.abs(usual - np.mean(years)), kind="stable")[:LASTING]]
    totals = counts[:, nearest].sum(axis=(0, 2))
    return mean * np.median(totals) / mean.sum()


def _two_by_two(these: np.ndarray, others: np.ndarray) -> Contrast:
    """From visits by stratum and class. The score is from the deviance, which holds for rare classes too."""
    size, rest = these.sum(axis=1), others.sum(axis=1)
    both = (size > 0) & (rest > 0)
    these, others, size, rest = these[both], others[both], size[both], rest[both]
    total = size + rest
    share = (these + others) / total[:, None]
    variance = (size * rest * share.prod(axis=1) / (total - 1)).sum()
    if variance == 0:
        return Contrast(0.0, np.inf, 0.0)
    seen, expected = these.sum(axis=0), size @ share
    deviance = 2 * xlogy(seen, seen / expected).sum() * expected.prod() / expected.sum() / variance
    # A tenth of a visit keeps the odds finite where a class is absent.
    against, towards = (these * others[:, ::-1] / total[:, None]).sum(axis=0) + 0.1
    tilt = np.log(towards / against)
    error = (against + towards) / (2 * np.sqrt(against * towards * variance))
    return Contrast(tilt, error, np.sign(tilt) * np.sqrt(max(deviance, 0)))


def _log_odds(counts: np.ndarray, years: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The years' tilts against the counties' mix over all of them, and the standard errors; roughly."""
    counts = counts[:, years]
    share = counts.sum(axis=1) / np.maximum(counts.sum(axis=(1, 2)), 1)[:, None]
    sums = (counts * share[:, None, ::-1]).sum(axis=0) + 0.1
    return np.log(sums[:, 1] / sums[:, 0]), (counts.sum(axis=2).T @ share.prod(axis=1) + 0.1) ** -0.5


def _cut(counts: np.ndarray, years: np.ndarray) -> list[np.ndarray]:
    tilt, error = _log_odds(counts, years)
    steps = {}
    for cut in range(LASTING, len(years) - LASTING + 1):
        early, late = np.median(tilt[:cut]), np.median(tilt[cut:])
        in_order = np.mean((tilt[cut:, None] - tilt[:cut]) * (late - early) > 0)
        if in_order >= 0.85 and abs(late - early) > SUSPECT * np.median(error):
            steps[cut] = np.abs(tilt[:cut] - early).sum() + np.abs(tilt[cut:] - late).sum()
    if not steps:
        return [years]
    cut = min(steps, key=steps.__getitem__)
    return _cut(counts, years[:cut]) + _cut(counts, years[cut:])


def _within(counts: np.ndarray, era: np.ndarray) -> dict[int, Finding]:
    """The lopsided years among some that should all be alike."""
    tilt, error = _log_odds(counts, era)
    # A year with few visits has little say in what is usual.
    say = np.minimum(1, np.median(error) / error) ** 2
    order = np.argsort(tilt)
    middle = tilt[order][np.searchsorted(say[order].cumsum(), say.sum() / 2)]
    usual = era[np.abs(tilt - middle) <= 3 * error]
    if len(usual) < 2:
        usual = era
    # Years that turn out to be no more than odd count as usual again, or all others would look odder.
    odd = [year for run in _runs(counts, era, usual, CERTAIN) for year in run]
    if not odd:
        return {}
    if len(era) - len(odd) >= 2:
        usual = np.setdiff1d(era, odd)
    if _bunched(counts[:, era].sum(axis=0), counts[:, usual].sum(axis=0)):
        usual = era
    found = _judge(counts, era, usual, disorderly=False)
    if len(found) >= max(3, len(era) / 3):
        found |= _judge(counts, era, usual, disorderly=True)
    return found


def _bunched(every: np.ndarray, usual: np.ndarray) -> bool:
    """Whether a few years hold so many of one class's visits that even the typical year lacks them."""
    mean, typical = every.mean(axis=0), usual.mean(axis=0)
    surplus = (mean - typical) / np.sqrt(typical + 1)
    return bool(surplus.max() > CERTAIN and abs(surplus.min()) < SUSPECT)


def _runs(counts: np.ndarray, era: np.ndarray, usual: np.ndarray, limit: float) -> Iterator[list[int]]:
    """Suspect years in a row that lean the same way, and are beyond the limit alone or together."""
    scores = {int(year): contrast(counts, [year], usual).score for year in era}
    for side, group in groupby(scores, lambda year: np.sign(scores[year]) * (abs(scores[year]) > SUSPECT)):
        run = list(group)
        if side and max(side * contrast(counts, run, usual).score, *(abs(scores[t]) for t in run)) > limit:
            yield run


def _judge(counts: np.ndarray, era: np.ndarray, usual: np.ndarray, *, disorderly: bool) -> dict[int, Finding]:
    """Where the calendar is seldom kept, a suspect year is lopsided unless a fire could explain it."""
    found: dict[int, Finding] = {}
    for run in _runs(counts, era, usual, SUSPECT if disorderly else CERTAIN):
        tilts = {year: contrast(counts, [year], usual) for year in run}
        expected = usual_counts(counts, run, usual).sum(axis=0) * len(run)
        loss = tilts[run[0]].score < 0
        real = (loss or not disorderly) and _sum_is_kept(counts[:, run].sum(axis=(0, 1)), expected, loss)
        if len(run) < LASTING and not real:
            found |= {year: Finding(usual, each.tilt, each.error) for year, each in tilts.items()}
    return found


def _sum_is_kept(seen: np.ndarray, expected: np.ndarray, loss: bool) -> bool:
    """Whether the sum of the classes is nearer to usual than either class is, as after a fire."""
    one_class = ((seen - expected) ** 2 / np.maximum(expected, 1)).min()
    return bool((seen - expected).sum() ** 2 / expected.sum() < one_class + BENEFIT_OF_DOUBT * loss)
