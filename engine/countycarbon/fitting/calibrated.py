"""The calibrated model: the paper's, with variances and priors that follow the level of the forest.

Its constants are shares of the data's own mean, so the unit of carbon cannot change the result.
"""

from collections.abc import Sequence

import numpy as np

from countycarbon.errors import InputError
from countycarbon.fitting.design import CANOPY, paper
from countycarbon.sampler.chains import Design
from countycarbon.sampler.kernel import Array
from countycarbon.study import Study

# Prior standard deviations, as shares of the level.
LEVEL_SD = 0.4  # τ of the first year's u, and of η
CHANGE_SD = 0.04  # τ of each later year's change in u
STEP_SD = 0.01  # a year's step in β
DRIFT_SD = 0.015  # the mean of those steps: growth or decline everywhere
# The plot variance grows as this power of the level, and that rule counts for at least this many plots.
VARIANCE_POWER = 1.3
VARIANCE_PLOTS = 100.0
# Shares of the mean that are added to every level, so that none is zero.
SCALE_FLOOR = 0.1
VARIANCE_FLOOR = 0.01
# Against a county's neighbours, the line in canopy cover counts for this many plots.
LINE_PLOTS = 20.0


def design(study: Study, varying: Sequence[str], starts: Array) -> Design:
    base = paper(study, varying, starts)
    data = base.data
    plots, carbon = data.n.sum(axis=0), (data.n * data.mean).sum(axis=0)
    mean = carbon.sum() / plots.sum()
    if mean == 0:
        raise InputError(
            "Every plot is zero, so the calibrated model has no level to scale itself by. "
            "Check the carbon column, or use the paper's model."
        )
    names = study.covariate_names
    cover = data.x[1 + names.index(CANOPY)].mean(axis=0) if CANOPY in names else np.ones(len(plots))
    level = _expected_level(plots, carbon, cover, base.pairs)
    scale = (level + SCALE_FLOOR * mean) / (1 + SCALE_FLOOR)
    rule = ((level + VARIANCE_FLOOR * mean) / mean) ** VARIANCE_POWER
    squares = (data.within + data.n * (data.mean - carbon / np.maximum(plots, 1)) ** 2).sum()
    # One imaginary plot, a mean away from the mean, keeps this positive with a single plot.
    variance = rule * (squares + mean**2) / (np.maximum(plots - 1, 0) @ rule + 1)
    # Where forest is rare, a county's own variance rests on a few plots and rises with its mean, which
    # would weigh down the counties that drew forest. So the rule counts for more there.
    trust = VARIANCE_PLOTS * np.maximum(variance / (level + VARIANCE_FLOOR * mean) ** 2, 1)
    # The coefficient with which a covariate alone would explain the mean.
    unit = mean / np.sqrt((data.x**2).mean(axis=(1, 2)))
    tau = [LEVEL_SD, *[CHANGE_SD] * (len(study.years) - 1), *(LEVEL_SD * unit[data.varying])]
    priors = base.priors._replace(
        tau2_scale=np.square(tau),
        beta0_variance=(2 * unit) ** 2,
        # Each variance of Σ_ξ is then IG(2, (STEP_SD · unit)²), like the others.
        xi_scale=2 * (STEP_SD * unit) ** 2,
        xi_dof=len(unit) + 3.0,
        drift_variance=(DRIFT_SD * unit) ** 2,
        g_shape=trust / 2,
        g_rate=trust / 2 * variance,
    )
    return Design(data, priors, base.pairs, scale, 0.0)


def _expected_level(plots: Array, carbon: Array, cover: Array, pairs: Array) -> Array:
    """A line in canopy cover through the plots, raised where a county's neighbours lie above it.

    A county's own plots hardly count: if they did, low plots by chance would earn it a tight prior.
    """
    mean, centred = carbon.sum() / plots.sum(), cover - np.average(cover, weights=plots)
    # The line neither falls, nor goes below zero at no cover. The floors serve a cover that is constant.
    steepest = mean / max(np.average(cover, weights=plots), 1e-9)
    slope = np.clip(carbon @ centred / max(plots @ centred**2, 1e-9), 0, steepest)
    line = np.maximum(mean + slope * centred, 0)
    own, other = np.concatenate([pairs, pairs[:, ::-1]]).T
    found, expected = (
        np.bincount(own, a[other], len(plots)) + LINE_PLOTS * mean for a in (carbon, plots * line)
    )
    return line * np.maximum(found / expected, 1)
