"""The mean's parts: which shapes in time there are, and the fixed effects and layers that multiply them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from countycarbon.models.arrays import CANOPY, rounded
from countycarbon.models.calibrated.expectations import Expected
from countycarbon.sampler.kernel import Array
from countycarbon.study.study import Study

CONSTANT, LINE = 0, 1
# Prior standard deviations, as shares of the level. A covariate counts in its standard deviations.
START_SD, CURVE_SD = 2.0, 0.3  # of the line in canopy cover, and of its bend
EFFECT_SD = 0.5  # of a covariate's difference between counties
CHANGE_SD = 0.05  # of its change within a county
DRIFT_SD, TILT_SD = 0.015, 0.003  # of growth in a year: everywhere, and by covariate
# How far carbon follows yearly canopy cover, where 1 is in proportion.
FOLLOWS_MEAN, FOLLOWS_SD = 0.7, 0.5
# The prior scales of the layers; that of a varying effect is a share of the fixed one's prior.
LEVEL_SCALE, SLOPE_SCALE, VARYING_SHARE = 0.3, 0.005, 0.3
# On the logit of a share, levels differ this many times as much.
LOGIT_WIDTH = 2.0
# Percentage points added to canopy cover, so that open land has a ratio and a logit.
COVER_FLOOR = 1.0


class Effect(NamedTuple):
    """A fixed effect, or a layer; a layer's `sd` is the scale of its prior, and it has no `mean`."""

    name: str
    shape: int
    multiplier: Array  # (J,)
    sd: float
    mean: float = 0.0
    per: Array | float = 0.0  # what one more unit of the covariate `name` adds to shape × multiplier


class Effects(NamedTuple):
    shapes: list[Array]  # each (J, T)
    fixed: list[Effect]  # the drift first
    layers: list[Effect]  # the slope, the level, then those of varying covariates


def effects(
    study: Study, varying: Sequence[str], expected: Expected, small: Array, *, logit: bool
) -> Effects:
    counties, years = len(study.counties), len(study.years)
    one, wide, size = np.ones(counties), LOGIT_WIDTH if logit else 1.0, expected.size
    found = Effects(
        [np.ones((counties, years)), np.outer(one, np.arange(years) - (years - 1) / 2)],
        [Effect("", LINE, size, DRIFT_SD), Effect("", CONSTANT, one, wide * START_SD)],
        [
            Effect("slope", LINE, size * small, SLOPE_SCALE),
            Effect("level", CONSTANT, expected.spread * small, wide * LEVEL_SCALE),
        ],
    )
    for name in study.covariate_names:
        values = study.covariates[name].to_numpy(float).reshape(counties, years)
        mean, sd = values.mean(axis=1), values.std() or 1.0
        tilt = rounded((mean - np.average(mean, weights=size)) / sd)
        found.fixed.append(Effect(name, LINE, size * tilt, TILT_SD))
        if name == CANOPY:
            found.fixed.extend(_canopy(mean, logit))
        else:
            z = expected.spread * rounded((mean - mean.mean()) / sd)
            found.fixed.append(Effect(name, CONSTANT, z, wide * EFFECT_SD, per=expected.spread / sd))
            if name in varying:
                found.layers.append(Effect(f"level by {name}", CONSTANT, z, VARYING_SHARE * wide * EFFECT_SD))
        departure = values - mean[:, None]
        if np.abs(departure).max() <= 1e-9 * np.abs(values).max():
            continue
        # Interpolated values are no evidence of change until the plots say so.
        yearly = name not in study.interpolated
        if name == CANOPY:
            per, prior = 1 / (np.abs(mean) + COVER_FLOOR), (FOLLOWS_SD, FOLLOWS_MEAN * (yearly and not logit))
        else:
            per, prior = one / departure.std(), (CHANGE_SD, 0.0)
        found.fixed.append(Effect(name, len(found.shapes), size, *prior, per * size))
        if name in varying and yearly and not logit:
            found.layers.append(
                Effect(f"change by {name}", len(found.shapes), size, VARYING_SHARE * prior[0])
            )
        found.shapes.append(rounded(departure * per[:, None]))
    return found


def _canopy(cover: Array, logit: bool) -> list[Effect]:
    """Carbon is near a line in cover, and a share's logit near a line in the logit of cover."""
    if logit:
        covered, bare = np.clip(cover, 0, 100) + COVER_FLOOR, np.clip(100 - cover, 0, 100) + COVER_FLOOR
        return [Effect(CANOPY, CONSTANT, np.log(covered / bare), START_SD, per=1 / covered + 1 / bare)]
    typical = np.sqrt(np.mean(cover**2)) or 1.0
    return [
        Effect(CANOPY, CONSTANT, cover / typical, START_SD, per=1 / typical),
        Effect(CANOPY, CONSTANT, (cover / typical) ** 2, CURVE_SD, per=2 * cover / typical**2),
    ]
