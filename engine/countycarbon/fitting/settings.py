"""Checks of a fit's settings."""

from collections.abc import Sequence
from numbers import Integral

from countycarbon.errors import InputError
from countycarbon.models import MODELS
from countycarbon.models.arrays import CANOPY
from countycarbon.study.study import Study

_MOST_CHAINS = 64


def varying_names(study: Study, varying: Sequence[str] | None) -> list[str]:
    """The space-varying covariates as the study spells them. `tcc` leads: the sampler leans on the first."""
    used = sorted(study.covariate_names, key=lambda name: name != CANOPY)
    if varying is None:
        return [name for name in used if name == CANOPY]
    asked = [varying] if isinstance(varying, str) else list(varying)
    for name in asked:
        if name.casefold() not in {known.casefold() for known in used}:
            raise InputError(
                f"The covariate {name!r} cannot vary in space, because it is not in use. "
                f"In use: {', '.join(used) or 'none'}."
            )
    return [name for name in used if name.casefold() in {wanted.casefold() for wanted in asked}]


def check(model: str, chains: int, draws: int | None, seed: int) -> None:
    """Refuse a setting that is not valid."""
    if model not in MODELS:
        raise InputError(f"There is no model {model!r}. Choose {' or '.join(MODELS)}.")
    limits = [("chains", chains, 1, _MOST_CHAINS), ("seed", seed, 0, 2**63 - 1)]
    for name, value, least, most in limits if draws is None else [*limits, ("draws", draws, 4, 10_000_000)]:
        if not isinstance(value, Integral) or not least <= value <= most:
            raise InputError(f"{name} must be a whole number from {least:,} to {most:,}, not {value!r}.")
