"""The calibrated sampler's draws under their names, in the units of the response."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from countycarbon.models.arrays import CANOPY
from countycarbon.models.calibrated.effects import CONSTANT, LINE, Effects
from countycarbon.models.plan import Variable
from countycarbon.sampler.calibrated.sweep import Draws
from countycarbon.sampler.kernel import Array

# Percentage points added to canopy cover where a county's level is given per point of cover.
_OPEN_LAND = 5.0


class Naming(NamedTuple):
    effects: Effects
    spread: Array
    scale: Array  # of the priors of the walks and layers
    unit: float
    logit: bool
    linked: bool
    x: Array
    covariates: Sequence[str]
    varying: Sequence[str]


def coords(naming: Naming) -> dict[str, Array]:
    return {
        "covariate": np.array(naming.covariates, str),
        "changing": np.array([effect.name for effect in naming.effects.fixed if effect.shape > LINE], str),
        "layer": np.array([layer.name for layer in naming.effects.layers], str),
    }


def variables(naming: Naming, draws: Draws) -> dict[str, Variable]:
    parts, unit = naming.effects, naming.unit
    scales = np.abs(naming.scale * np.sinh(draws.x))
    # What a step in the model's own scale is worth in each county, for effects in the average one.
    worth = np.full(draws.mu.shape[3], unit)
    if naming.logit:
        percent = draws.mu[:, :, draws.mu.shape[2] // 2].mean(axis=(0, 1), dtype=float)
        worth = percent * (1 - percent / 100)

    per_unit = draws.beta * [np.mean(worth * effect.per) for effect in parts.fixed]
    between = [[e.shape == CONSTANT and e.name == name for name in naming.covariates] for e in parts.fixed]
    within = [effect.shape > LINE for effect in parts.fixed]
    named = {
        "mu": Variable("mu", ("year", "county"), draws.mu),
        "effect": Variable("beta", ("covariate",), per_unit @ np.array(between, float)),
        "change_effect": Variable("beta", ("changing",), per_unit[:, :, within]),
        "drift": Variable("beta", (), draws.beta[:, :, 0]),
        "beta": Variable("beta", ("year", "coefficient"), unit * _regression(naming, draws.beta)),
        "eta": Variable("eta", ("varying", "county"), _local_effects(naming, draws.layers)),
        "sd_spatial": Variable("variances", ("layer",), scales[:, :, 1:, 0]),
        "sd_own": Variable("variances", ("layer",), scales[:, :, 1:, 1]),
        "sd_walk": Variable("variances", (), scales[:, :, 0, 0]),
        "sd_common": Variable("variances", (), scales[:, :, 0, 1]),
    }
    # A group of their own: thousands of them would hide a slow scale from the 99% rule.
    for kind, (name, used) in enumerate([("sigma2", not naming.logit), ("sigma2_revisit", naming.linked)]):
        if used:
            named[name] = Variable("county variances", ("county",), np.float32(unit**2) / draws.g[:, :, kind])
    return named


def _regression(naming: Naming, beta: Array) -> Array:
    """The paper's β_t: each year's least-squares fit of the levels and growth on the counties' covariates."""
    fixed, shapes = naming.effects.fixed, naming.effects.shapes
    fitted = np.linalg.lstsq(naming.x.mean(axis=1).T, np.transpose([effect.multiplier for effect in fixed]))[
        0
    ]
    by_year = np.array([shapes[effect.shape][0] * (effect.shape <= LINE) for effect in fixed])
    return np.tensordot(beta, by_year[:, :, None] * fitted.T[:, None], 1)


def _local_effects(naming: Naming, layers: Array) -> Array:
    """The paper's η: how far a county's effect of each varying covariate is from β."""
    found = {layer.name: k for k, layer in enumerate(naming.effects.layers)}
    eta = np.empty((*layers.shape[:2], len(naming.varying), layers.shape[3]), np.float32)
    spread = naming.unit * naming.effects.layers[found["level"]].multiplier
    for q, name in enumerate(naming.varying):
        if name == CANOPY:
            cover = naming.x[1 + naming.covariates.index(name)].mean(axis=0)
            eta[:, :, q] = layers[:, :, found["level"]] * (spread / (np.abs(cover) + _OPEN_LAND))
        else:
            eta[:, :, q] = layers[:, :, found[f"level by {name}"]] * (naming.unit * naming.spread)
    return eta
