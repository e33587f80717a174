"""A study as the calibrated sampler's terms and priors.

Carbon is in units of the mean plot, so that its own unit cannot change the result.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from countycarbon.errors import InputError
from countycarbon.models import notes
from countycarbon.models.arrays import CANOPY, SHARE, columns, neighbours, observed
from countycarbon.models.calibrated import expectations, likelihood, parameters
from countycarbon.models.calibrated.effects import Effects, effects
from countycarbon.models.calibrated.visits import FIRST, Visits, link
from countycarbon.models.plan import Plan
from countycarbon.sampler.calibrated.model import Data, Priors
from countycarbon.sampler.calibrated.sampler import CalibratedSampler
from countycarbon.sampler.kernel import Array
from countycarbon.study.study import Study

# The prior scales of a year's step in a county's walk and in a state's, as shares of the level.
WALK_SCALE, COMMON_SCALE = 0.007, 0.004
# Where forest is rare, a wider walk would follow single plots.
WIDEST_WALK = 0.05
# The degrees of freedom of every Student's t.
FREEDOM = 5.0
# The ρ of every layer is J / (J + REACH), so that counties borrow from a like part of any map.
REACH = 2.0
# FIA's grid.
HECTARES_PER_PLOT = 2400.0


def plan(study: Study, response: str, varying: Sequence[str]) -> Plan:
    seen, pairs, logit = observed(study, response), neighbours(study), response == SHARE
    unit = 1.0 if logit else float(np.average(seen["value"], weights=seen["size"]))
    if unit == 0:
        raise InputError(
            "Every plot is zero, so the calibrated model has no level to scale itself by. "
            "Check the carbon column, or use the paper's model."
        )
    group = pd.factorize(study.counties["state"], use_na_sentinel=False)[0]
    visits, x, names, areas = (
        link(study, seen, group, unit),
        columns(study),
        study.covariate_names,
        len(group),
    )
    small = expectations.smallness(_hectares(study, response, visits))
    if logit:
        expected = expectations.of_share(visits, areas)
        rows, revisit_variance, phi = likelihood.of_share(visits, expected)
    else:
        cover = x[1 + names.index(CANOPY)].mean(axis=0) if CANOPY in names else np.zeros(areas)
        expected = expectations.of_density(visits, cover, pairs, small)
        rows, revisit_variance, phi = likelihood.of_density(visits, expected)
    parts = effects(study, varying, expected, small, logit=logit)
    count = np.bincount(visits.kind * areas + visits.area, visits.weight * (rows.variance >= 0), 2 * areas)
    data = Data(
        likelihood.terms(rows, visits, expected.size),
        count.reshape(2, areas),
        logit,
        np.stack(parts.shapes, axis=1),
        np.array([effect.shape for effect in parts.fixed + parts.layers]),
        np.array([effect.multiplier / expected.size for effect in parts.fixed + parts.layers]),
        group,
    )
    priors = _priors(parts, np.array([expected.variance, revisit_variance]), expected.trust, pairs)
    linked = bool(visits.kind.any())
    naming = parameters.Naming(parts, expected.spread, priors.scale, unit, logit, linked, x, names, varying)
    return Plan(
        CalibratedSampler(data, priors, pairs, unit * expected.size),
        partial(parameters.variables, naming),
        parameters.coords(naming),
        rows._replace(value=np.where(visits.kind == FIRST, seen["value"], rows.value * unit)),
        lambda draws: np.float32(unit**2) / draws.g.reshape(*draws.g.shape[:2], -1),
        x,
        {
            "likelihood": "revisits" if linked else "visits",
            "persistence": phi,
            "notes": notes.of_response(study, response) + ([] if linked else notes.unlinked(study)),
        },
    )


def _hectares(study: Study, response: str, visits: Visits) -> Array:
    """The land that each county's figure is an average of."""
    land = study.counties["area_ha"].to_numpy(float)
    if response == "carbon":
        return land
    if response == SHARE:
        # Where forest is rare or all but everywhere, a few patches decide the logit.
        return land * 4 * expectations.of_share(visits, len(land)).variance
    plots = np.bincount(visits.area, visits.weight * (visits.kind == FIRST), len(land))
    return np.fmin(land, HECTARES_PER_PLOT * (plots + 1))


def _priors(parts: Effects, variance: Array, trust: Array, pairs: Array) -> Priors:
    areas = len(trust)
    # With this factor, a layer's spatial part varies about as much between counties as its own part.
    neighbourly = np.sqrt(len(pairs) / areas)
    return Priors(
        beta_mean=np.array([effect.mean for effect in parts.fixed]),
        beta_sd=np.array([effect.sd for effect in parts.fixed]),
        scale=np.array([[WALK_SCALE, COMMON_SCALE], *([neighbourly * e.sd, e.sd] for e in parts.layers)]),
        widest=np.arcsinh(WIDEST_WALK / WALK_SCALE),
        freedom=FREEDOM,
        rho=areas / (areas + REACH),
        g_shape=np.array([trust, trust]) / 2,
        g_rate=trust * variance / 2,
    )
