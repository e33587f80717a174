"""Each visit as a value about lead · μ_now − lag · μ_before, and their sums."""

from typing import NamedTuple

import numpy as np

from countycarbon.models.arrays import summed
from countycarbon.models.calibrated.expectations import Expected, plot_variance
from countycarbon.models.calibrated.visits import REVISIT, Visits, persistence
from countycarbon.sampler.calibrated.model import Terms
from countycarbon.sampler.kernel import Array
from countycarbon.sampler.waic import Rows

# Until revisits tell, the variance of a plot's change in forest is this share of p (1 − p).
USUAL_TURNOVER = 0.1


class Likelihood(NamedTuple):
    rows: Rows
    revisit_variance: Array  # to expect in each county, after the usual gap
    persistence: float | None


def of_density(visits: Visits, expected: Expected) -> Likelihood:
    """A plot's departure from its county is AR(1), so a revisit tells of μ_now − φ^gap μ_before."""
    again, variance, phi = visits.kind == REVISIT, expected.variance, None
    carry, size = np.zeros(len(again)), np.ones(len(again))
    if again.any():
        phi = persistence(visits, variance)
        fresh = 1 - phi ** (2 * np.median(visits.gap[again]))
        carry[again] = phi ** visits.gap[again]
        size[again] = fresh / (1 - carry[again] ** 2)
        standard = (visits.value - carry * visits.earlier) * np.sqrt(size)
        variance = plot_variance(visits, REVISIT, standard, variance, fresh)
    index, value = visits.kind * len(variance) + visits.area, visits.value - carry * visits.earlier
    rows = Rows(visits.area, visits.now, visits.before, index, np.ones(len(again)), carry, value, size)
    return Likelihood(rows, variance, phi)


def of_share(visits: Visits, expected: Expected) -> Likelihood:
    """First visits are binomial. A revisit's change is Gaussian, about p (1 − p) times that in the logit."""
    again, variance = visits.kind == REVISIT, expected.variance
    value, lag, size = visits.value - visits.earlier, again * variance[visits.area], np.ones(len(again))
    if again.any():
        size[again] = np.median(visits.gap[again]) / visits.gap[again]
        variance = plot_variance(visits, REVISIT, value * np.sqrt(size), variance, USUAL_TURNOVER)
    index = np.where(again, len(variance) + visits.area, -1)
    rows = Rows(visits.area, visits.now, visits.before, index, np.where(again, lag, 1), lag, value, size)
    return Likelihood(rows, variance, None)


def terms(rows: Rows, visits: Visits, scale: Array) -> Terms:
    """The rows summed by county and pair of years, about each county's series in multiples of its `scale`."""
    years = rows.now.max() + 1
    key = (rows.area * years + rows.now) * years + rows.before
    _, one, term = np.unique(key, return_index=True, return_inverse=True)
    area, now, before, kind = (column[one] for column in (rows.area, rows.now, rows.before, visits.kind))
    sums = summed(term, len(one), rows.value, visits.weight * rows.size)
    return Terms(area, now, before, kind, scale[area] * rows.lead[one], scale[area] * rows.lag[one], *sums)
