"""The mean's parts: which shapes in time there are, and the fixed effects and layers that multiply them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from countycarbon.models.arrays import CANOPY, rounded
from countycarbon.sampler.kernel import Array
from countycarbon.study.study import Study

CONSTANT, LINE = 0, 1
# Priors, as shares of the level, or on the logit of a share.
START_SD = 2.0
EFFECT_SD = 0.5  # of a covariate's difference between counties, by one standard deviation
CHANGE_SD = 0.05  # of its change within a county, by one standard deviation
DRIFT_SD = 0.02
# How far carbon follows yearly canopy cover, where 1 is in proportion.
FOLLOWS_MEAN, FOLLOWS_SD = 0.7, 0.5
# The prior scales of the layers.
LEVEL_SCALE, SLOPE_SCALE, FOLLOWS_SCALE = 0.2, 0.007, 0.2
# Percentage points added to canopy cover, so that open land has a ratio and a logit.
COVER_FLOOR = 1.0


class Effect(NamedTuple):
    """A fixed effect, or a layer; a layer's `sd` is the scale of its prior, and it has no `mean`."""

    name: str
    shape: int
    multiplier: Array  # (J,)
    sd: float
    mean: float = 0.0
    per: Array | float = 1.0  # what one more unit of its covariate adds to shape × multiplier


class Effects(NamedTuple):
    shapes: list[Array]  # each (J, T)
    level: list[Effect]  # the intercept, then one for each covariate
    change: list[Effect]  # the drift, then one for each covariate that changes
    layers: list[Effect]  # the slope, the level, then those of `varying`


def effects(study: Study, varying: Sequence[str], spread: Array, size: Array, *, logit: bool) -> Effects:
    """Differences in level are shares of `spread`, and changes are shares of `size`."""
    counties, years = len(study.counties), len(study.years)
    one, wide = np.ones(counties), 2.5 if logit else 1.0
    found = Effects(
        [np.ones((counties, years)), np.outer(one, np.arange(years) - (years - 1) / 2)],
        [Effect("intercept", CONSTANT, one, wide * START_SD)],
        [Effect("drift", LINE, size, DRIFT_SD)],
        [Effect("slope", LINE, size, SLOPE_SCALE), Effect("level", CONSTANT, spread, wide * LEVEL_SCALE)],
    )
    for name in study.covariate_names:
        values = study.covariates[name].to_numpy(float).reshape(counties, years)
        mean = values.mean(axis=1)
        level = _canopy(mean, logit) if name == CANOPY else _other(name, values, spread, wide)
        found.level.append(level)
        if name in varying and name != CANOPY:
            found.layers.append(level._replace(name=f"level by {name}", sd=level.sd * LEVEL_SCALE))
        departure = values - mean[:, None]
        if np.abs(departure).max() <= 1e-9 * np.abs(values).max():
            continue
        yearly = name not in study.interpolated
        if name == CANOPY:
            per, sd = 1 / (mean + COVER_FLOOR), FOLLOWS_SD
            centre = FOLLOWS_MEAN if yearly and not logit else 0.0
        else:
            per, sd, centre = one / departure.std(), CHANGE_SD, 0.0
        found.change.append(Effect(name, len(found.shapes), size, sd, centre, per * size))
        if name in varying and yearly:
            scale = FOLLOWS_SCALE * sd / FOLLOWS_SD
            found.layers.append(found.change[-1]._replace(name=f"change by {name}", sd=scale))
        found.shapes.append(rounded(departure * per[:, None]))
    return found


def _canopy(cover: Array, logit: bool) -> Effect:
    """Carbon is near a line in cover, and a share's logit near a line in the logit of cover."""
    if logit:
        covered, bare = np.clip(cover, 0, 100) + COVER_FLOOR, np.clip(100 - cover, 0, 100) + COVER_FLOOR
        return Effect(CANOPY, CONSTANT, np.log(covered / bare), START_SD, per=1 / covered + 1 / bare)
    typical = np.sqrt(np.mean(cover**2)) or 1.0
    return Effect(CANOPY, CONSTANT, cover / typical, START_SD, per=1 / typical)


def _other(name: str, values: Array, spread: Array, wide: float) -> Effect:
    z = rounded((values.mean(axis=1) - values.mean()) / values.std())
    return Effect(name, CONSTANT, spread * z, wide * EFFECT_SD, per=spread / values.std())
