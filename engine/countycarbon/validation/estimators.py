"""The estimators that the simulation study compares, each from a study to its `Estimates`."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from countycarbon.fitting.run import fit
from countycarbon.models import MODELS
from countycarbon.study.observations import observed
from countycarbon.study.study import Study, direct_estimates
from countycarbon.validation.estimates import Estimates, from_fit, trend_weights
from countycarbon.validation.fay_herriot import fay_herriot
from countycarbon.validation.populations import by_county_and_year

# What sets each sampled model apart, as arguments of `fit`. The sub-model follows the paper's.
SAMPLED: dict[str, dict[str, Any]] = {
    "paper": {"model": "paper"},
    "sub-model": {"model": "paper", "varying": ()},
    **{name: {"model": name} for name in MODELS},
}
ESTIMATORS = ("direct", "fay-herriot", *SAMPLED)
NORMAL_QUANTILE = 1.959963984540054


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How the sampled models are fitted; see `fit`."""

    varying: tuple[str, ...] | None = None
    chains: int = 4
    draws: int | None = None
    seed: int = 0


def estimate(estimator: str, study: Study, settings: Settings, response: str = "carbon") -> Estimates:
    """Apply one of `ESTIMATORS`."""
    if estimator == "direct":
        return _direct(study, response)
    if estimator == "fay-herriot":
        return _fay_herriot(study, response)
    asked: dict[str, Any] = {} if response == "carbon" else {"response": response}
    return from_fit(fit(study, **asdict(settings) | SAMPLED[estimator] | asked))


def _direct_columns(study: Study, response: str, *names: str) -> list[np.ndarray]:
    table = direct_estimates(study, observed(study, response))
    return [by_county_and_year(study, table[name]) for name in names]


def _direct(study: Study, response: str) -> Estimates:
    """Plot means with t intervals. Their trend's interval has Satterthwaite's degrees of freedom."""
    n, se, *density = _direct_columns(
        study, response, "n", "direct_se", "direct_mean", "direct_lower", "direct_upper"
    )
    weights = trend_weights(len(study.years))
    shares = (weights * se) ** 2
    variance = shares.sum(axis=1)
    freedom = variance**2 / (shares**2 / (n - 1)).sum(axis=1)
    trend = _interval(density[0] @ weights, stdtrit(freedom, 0.975) * np.sqrt(variance))
    return Estimates(np.array(density), trend)


def _fay_herriot(study: Study, response: str) -> Estimates:
    """A separate model each year, with normal intervals. Its trend takes the years as independent."""
    direct, se = _direct_columns(study, response, "direct_mean", "direct_se")
    covariates = study.covariates[list(study.covariate_names)].to_numpy(dtype=float)
    years = len(study.years)
    by_year = [fay_herriot(direct[:, t], se[:, t] ** 2, covariates[t::years]) for t in range(years)]
    mean, error = np.stack(by_year, axis=-1)
    weights = trend_weights(years)
    return Estimates(
        _interval(mean, NORMAL_QUANTILE * np.sqrt(error)),
        _interval(mean @ weights, NORMAL_QUANTILE * np.sqrt(error @ weights**2)),
    )


def _interval(mean: np.ndarray, margin: np.ndarray) -> np.ndarray:
    return np.array([mean, mean - margin, mean + margin])
