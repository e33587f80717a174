"""The calibrated model: the paper's, with variances and priors that follow the level of the forest.

It works in units of the mean plot, so the unit of carbon cannot change the result.
"""

from collections.abc import Sequence

import numpy as np

from countycarbon.errors import InputError
from countycarbon.models import paper
from countycarbon.models.arrays import CANOPY, rounded
from countycarbon.sampler.chains import Design
from countycarbon.sampler.kernel import Array
from countycarbon.sampler.model import Data
from countycarbon.study.study import Study

# Prior standard deviations, as shares of the level.
LEVEL_SD = 0.5  # τ of η, and of the first year's u where that sets the level
LOCAL_SD = 0.08  # τ of the first year's u where η sets the level
CHANGE_SD = 0.04  # τ of a year's change in u
STEP_SD = 0.005  # a year's step in β
DRIFT_SD = 0.015  # the mean of those steps: growth or decline everywhere
# The plot variance grows as this power of the level, and that rule counts for at least this many plots.
VARIANCE_POWER = 1.3
VARIANCE_PLOTS = 100.0
# Shares of the mean that are added to every level, so that none is zero.
SCALE_FLOOR = 0.1
VARIANCE_FLOOR = 0.01
# Against a county's neighbours, the line in canopy cover counts for this many plots.
LINE_PLOTS = 20.0
# The ρ of u is J / (J + REACH), so that changes are shared over a like part of any map.
REACH = 5.0
# In percentage points; reached only where carbon hardly follows cover.
LARGEST_OFFSET = 100.0
# An inverse gamma of this shape holds its variance to within 2%.
FIRM_SHAPE = 2500.0


def design(study: Study, varying: Sequence[str], starts: Array) -> Design:
    base = paper.design(study, varying, starts)
    carbon_unit = study.plots["carbon"].mean()
    if carbon_unit == 0:
        raise InputError(
            "Every plot is zero, so the calibrated model has no level to scale itself by. "
            "Check the carbon column, or use the paper's model."
        )
    data, names = _in_unit(base.data, carbon_unit), ("intercept", *study.covariate_names)
    plots, carbon = data.n.sum(axis=0), (data.n * data.mean).sum(axis=0)
    cover = data.x[names.index(CANOPY)].mean(axis=0) if CANOPY in names else np.zeros(len(plots))
    intercept, slope = _line(plots, carbon, cover)
    level = _raised_by_neighbours(intercept + slope * cover, plots, carbon, base.pairs)

    # One field sets each county's level: η if cover varies in space, so that carbon follows cover in
    # proportion, and else the first year's u. The data cannot say how the two share a level, so
    # beside η the first year's u is a fixed allowance.
    offset, tau2_shape, first_sd = np.zeros(len(names)), base.priors.tau2_shape.copy(), LEVEL_SD
    if CANOPY in varying:
        lift = intercept + SCALE_FLOOR
        offset[names.index(CANOPY)] = lift / max(slope, lift / LARGEST_OFFSET)
        tau2_shape[0], first_sd = FIRM_SHAPE, LOCAL_SD
    x = data.x + offset[:, None, None]
    # The coefficient with which a covariate alone would explain the mean.
    unit = 1 / np.sqrt((x**2).mean(axis=(1, 2)))
    tau = [first_sd, *[CHANGE_SD] * (len(study.years) - 1), *(LEVEL_SD * unit[data.varying])]
    variance, trust = _plot_variance(data, level + VARIANCE_FLOOR)
    priors = base.priors._replace(
        tau2_shape=tau2_shape,
        tau2_scale=(tau2_shape - 1) * np.square(tau),
        fixed_rho=len(plots) / (len(plots) + REACH),
        beta0_variance=(2 * unit) ** 2,
        # Each variance of Σ_ξ is then IG(2, (STEP_SD · unit)²), like the others.
        xi_scale=2 * (STEP_SD * unit) ** 2,
        xi_dof=len(unit) + 3.0,
        drift_variance=(DRIFT_SD * unit) ** 2,
        g_shape=trust / 2,
        g_rate=trust / 2 * variance,
    )
    scale = (level + SCALE_FLOOR) / (1 + SCALE_FLOOR)
    return Design(data._replace(x=x), priors, base.pairs, scale, offset, carbon_unit, floor=0.0)


def _in_unit(data: Data, unit: float) -> Data:
    # Identical plots leave a sum of squares that is rounding error alone.
    within = np.where(data.within > 1e-18 * unit**2, data.within, 0)
    return data._replace(mean=rounded(data.mean / unit), within=rounded(within / unit**2))


def _line(plots: Array, carbon: Array, cover: Array) -> tuple[float, float]:
    """The plots' least-squares line in their county's mean cover, with neither term below zero."""
    typical = np.average(cover, weights=plots)
    spread = plots @ (cover - typical) ** 2
    if spread < 1e-9:
        return 1.0, 0.0
    slope = np.clip(carbon @ (cover - typical) / spread, 0, 1 / typical)
    return max(1 - slope * typical, 0.0), slope


def _raised_by_neighbours(line: Array, plots: Array, carbon: Array, pairs: Array) -> Array:
    """The level to expect in each county: the line, and more where its neighbours lie above it.

    A county's own plots hardly count: if they did, low plots by chance would earn it a tight prior.
    """
    own, other = np.concatenate([pairs, pairs[:, ::-1]]).T
    found, expected = (np.bincount(own, a[other], len(plots)) + LINE_PLOTS for a in (carbon, plots * line))
    return line * np.maximum(found / expected, 1)


def _plot_variance(data: Data, level: Array) -> tuple[Array, Array]:
    """Each county's expected plot variance, and how many plots that expectation counts for.

    Where forest is rare, a county's own variance rests on a few plots and rises with its mean, which
    would weigh down the counties that drew forest. So the rule counts for more there.
    """
    plots, carbon = data.n.sum(axis=0), (data.n * data.mean).sum(axis=0)
    rule = level**VARIANCE_POWER
    squares = (data.within + data.n * (data.mean - carbon / np.maximum(plots, 1)) ** 2).sum()
    # One imaginary plot, a mean away from the mean, keeps this positive with one plot per county.
    variance = rule * (squares + 1) / (np.maximum(plots - 1, 0) @ rule + 1)
    return variance, VARIANCE_PLOTS * np.maximum(variance / level**2, 1)
