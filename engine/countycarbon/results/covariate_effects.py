"""Each covariate's effect, in its own unit and in words."""

from math import floor, log10

import numpy as np
import pandas as pd
import xarray as xr

from countycarbon.responses import place_nouns
from countycarbon.results.draws import summarise
from countycarbon.results.labels import Labels

ENDS = ("mean", "lower", "upper")
COLUMNS = ("covariate", *ENDS, "per", "sentence", *(f"change_{end}" for end in ENDS))


def covariate_effects(
    labels: Labels, posterior: xr.Dataset, statistics: xr.Dataset, units: str
) -> pd.DataFrame:
    """One row for each covariate, with the `COLUMNS`."""
    study, scale = labels.study, labels.quantity.factor(units)
    changing = posterior["changing"].to_numpy() if "change_effect" in posterior else ()
    rows = []
    for name in study.covariate_names:
        if "effect" in posterior:
            level = _summary(posterior["effect"].sel(covariate=name), scale)
        else:
            level = _summary(_from_coefficients(labels, posterior, statistics, name), scale)
        change = _summary(posterior["change_effect"].sel(changing=name), scale) if name in changing else None
        words = _in_words(labels, name, level, change, units)
        rows.append([name, *level, *words, *(np.full(3, np.nan) if change is None else change)])
    return pd.DataFrame(rows, columns=list(COLUMNS))


def _summary(draws: xr.DataArray, scale: float) -> np.ndarray:
    columns = summarise(draws.to_numpy().reshape(-1, 1))
    return np.concatenate([columns[end] for end in ENDS]) * scale


def _from_coefficients(
    labels: Labels, posterior: xr.Dataset, statistics: xr.Dataset, name: str
) -> xr.DataArray:
    """The draws of β + η averaged over years and counties, for one unit of the covariate as it was given."""
    slope = xr.ones_like(statistics["mu_mean"], float)
    if not labels.quantity.is_carbon:  # The coefficients are on the logit, and the share is in percent.
        slope = statistics["mu_mean"] * (1 - statistics["mu_mean"] / 100)
    slope = slope / slope.size
    # By position, since a covariate may itself be called "intercept".
    beta = posterior["beta"].isel(coefficient=1 + labels.study.covariate_names.index(name))
    effect = beta.dot(slope.sum("county"))
    if name in labels.settings["varying"]:
        effect += posterior["eta"].sel(varying=name).dot(slope.sum("year"))
    # The model takes canopy cover in percent, and anything else as a z-score.
    return effect if name == "tcc" else effect / labels.study.covariates[name].std(ddof=0)


def _in_words(
    labels: Labels, name: str, level: np.ndarray, change: np.ndarray | None, units: str
) -> tuple[str, str]:
    """The covariate's unit, and a sentence about a round step that is small beside its spread."""
    quantity, study, entry = labels.quantity, labels.study, labels.known_covariate(name)
    per = "unit" if entry is None else entry.unit.replace("%", "percentage point")
    step = 10.0 ** floor(log10(study.covariates[name].std(ddof=0) or 1))
    amount = f"{step:,.15g} {per}{'s' * (step != 1 and per in ('unit', 'percentage point'))}"
    more = f"{amount} more {entry.title.lower() if entry else f'of {name}'}"

    def finding(effect: np.ndarray) -> str:
        mean, lower, upper = effect * step
        digits = max(0, 1 - floor(log10((upper - lower) / 2 or 1)))
        unit, interval = (
            quantity.change_unit(units),
            f"95% interval {lower:,.{digits}f} to {upper:,.{digits}f}",
        )
        if lower <= 0 <= upper:
            return f"no clear difference in {quantity.noun} ({mean:+,.{digits}f} {unit}, {interval})"
        way = "higher" if mean > 0 else "lower"
        return f"{abs(mean):,.{digits}f} {unit} {way} {quantity.noun} ({interval})"

    place = place_nouns(study.shapes is not None)[0]
    parts = [f"In a typical {place}, {more} goes with {finding(level)}."]
    if change is not None:
        parts.append(f"Within one {place} over time, it goes with {finding(change)}.")
    if name in study.interpolated:
        parts.append("Its yearly values are mostly interpolated, so they are no evidence of yearly change.")
    if labels.settings.get("scaled"):
        parts.append("These figures are from before the fit was scaled.")
    return per, " ".join([*parts, "This is an association, and need not be a cause."])
