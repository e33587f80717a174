"""Estimates against the truth: headline scores with Monte Carlo errors, and scores per county-year.

Every score is a ratio of two sums over replicates, or the root of one. Only each replicate's two
sums are kept, so that replicates can be read one at a time and the jackknife gives every error.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from countycarbon.study.study import Study
from countycarbon.validation.estimates import Estimates, trend_weights
from countycarbon.validation.populations import Population, by_county_and_year, observed_sums

# No interval of a model that keeps carbon positive can hold a truth of exactly zero, nor a model of
# shares one of exactly 100%: near is enough.
NEAR_ZERO_DENSITY = 0.1
NEAR_ZERO_TREND = 0.01
CANOPY_CLASSES = ("under 10%", "10 to 40%", "over 40%")
BASELINE = "paper"

# Each score's value in every county-year (or county); NaN where it does not count.
Terms = dict[str, np.ndarray]


class Scores(NamedTuple):
    """The results of a simulation study. Shares and coverages are in percent.

    Attributes:
        summary: one row per `scope` ("own": wherever the estimator is defined; "common": where all
            are), `canopy` class and `estimator`. Each score has its Monte Carlo error in `<score>_se`.
        county_years: one row per estimator, county and year; `n` is the replicates' mean, rounded.
    """

    summary: pd.DataFrame
    county_years: pd.DataFrame


def score(population: Population, replicates: Iterable[Mapping[str, Estimates]], seed: int = 0) -> Scores:
    """Score replicates 0, 1, ... of `population.sample(replicate, seed)`, each by estimator."""
    classes = canopy_classes(population.study)
    extreme = (population.truth == 0).all(axis=1)
    if population.response == "forest-share":
        extreme |= np.isclose(population.truth, 100).all(axis=1)
    counts = []
    sums: dict[tuple[str, str, str], dict[str, list]] = defaultdict(lambda: defaultdict(list))
    cells: dict[str, dict[str, np.ndarray]] = defaultdict(lambda: defaultdict(lambda: np.zeros(1)))
    for replicate, estimates in enumerate(replicates):
        terms = {name: _density_terms(population.truth, each, extreme) for name, each in estimates.items()}
        trends = {name: _trend_terms(population.truth, each, extreme) for name, each in estimates.items()}
        scopes = {"own": (terms, trends), "common": (_in_common(terms), _in_common(trends))}
        for scope, name, canopy, key, pair in _class_sums(scopes, classes):
            sums[scope, canopy, name][key].append(pair)
        number, size, amount = observed_sums(population.sample(replicate, seed), population.response)
        counts.append(number)
        for name, each in estimates.items():
            whole = sums["own", "all", name]
            gap = (size * each.density[0])[size > 0].sum() - amount.sum()
            whole["mean_against_data"].append((100 * gap, amount.sum()))
            whole["converged"].append(_sum_and_count(np.array(100 * each.converged)))
            for key, values in terms[name].items():
                cells[name][key] = cells[name][key] + np.array([np.nan_to_num(values), ~np.isnan(values)])
    return Scores(
        _summary(sums), _county_years(population, np.rint(np.mean(counts, axis=0)).astype(int), cells)
    )


def canopy_classes(study: Study) -> dict[str, np.ndarray]:
    """The counties of each class of mean canopy cover that has any, after "all"."""
    classes = {"all": np.ones(len(study.counties), dtype=bool)}
    if "tcc" in study.covariate_names:
        cover = by_county_and_year(study, study.covariates["tcc"]).mean(axis=1)
        members = (cover < 10, (cover >= 10) & (cover <= 40), cover > 40)
        classes |= {name: each for name, each in zip(CANOPY_CLASSES, members, strict=True) if each.any()}
    return classes


def _percent(event: np.ndarray, counted: np.ndarray) -> np.ndarray:
    return np.where(counted, 100.0 * event, np.nan)


def _interval_terms(truth: np.ndarray, estimate: np.ndarray, slack: np.ndarray) -> Terms:
    mean, lower, upper = estimate.astype(float)
    known = ~np.isnan(truth)
    bounded = known & ~np.isnan(lower)
    return {
        "defined": _percent(bounded, known),
        "bias": mean - truth,
        "rmse": (mean - truth) ** 2,
        "coverage": _percent((lower - slack <= truth) & (truth <= upper + slack), bounded),
        "width": np.where(bounded, upper - lower, np.nan),
    }


def _density_terms(truth: np.ndarray, estimates: Estimates, extreme: np.ndarray) -> Terms:
    terms = _interval_terms(truth, estimates.density, NEAR_ZERO_DENSITY * extreme[:, None])
    mean, lower, _ = estimates.density
    estimated = ~np.isnan(terms["bias"])
    return {
        "estimated": _percent(estimated, ~np.isnan(truth)),
        **terms,
        "negative_mean": _percent(mean < 0, estimated),
        "negative_lower": _percent(lower < 0, ~np.isnan(terms["width"])),
    }


def _trend_terms(truth: np.ndarray, estimates: Estimates, extreme: np.ndarray) -> Terms:
    """A significant trend is false when the true one is zero or goes the other way."""
    # Measured from the first year, a truth that never changes has a slope of exactly zero.
    slope = (truth - truth[:, :1]) @ trend_weights(truth.shape[1])
    terms = _interval_terms(slope, estimates.trend, NEAR_ZERO_TREND * extreme)
    _, lower, upper = estimates.trend
    bounded = ~np.isnan(terms["width"])
    significant = (lower > 0) | (upper < 0)
    false = ((lower > 0) & (slope <= 0)) | ((upper < 0) & (slope >= 0))
    return terms | {
        "significant": _percent(significant, bounded),
        "false": _percent(false, bounded),
        "false_of_significant": _percent(false, bounded & significant),
    }


def _in_common(terms: Mapping[str, Terms]) -> dict[str, Terms]:
    """Count only where every estimator has an interval; `defined` becomes the share where they do."""
    defined = np.min([each["defined"] for each in terms.values()], axis=0)
    return {
        name: {key: np.where(defined > 0, values, np.nan) for key, values in each.items()}
        | {key: defined for key in ("estimated", "defined") if key in each}
        for name, each in terms.items()
    }


def _sum_and_count(values: np.ndarray) -> tuple[float, float]:
    return np.nansum(values), int(np.count_nonzero(~np.isnan(values)))


def _class_sums(
    scopes: Mapping[str, tuple[Mapping[str, Terms], Mapping[str, Terms]]], classes: Mapping[str, np.ndarray]
) -> Iterator[tuple[str, str, str, str, tuple[float, float]]]:
    for scope, (densities, trends) in scopes.items():
        for canopy, members in classes.items():
            for name in densities:
                terms = densities[name] | {f"trend_{key}": each for key, each in trends[name].items()}
                for key, values in terms.items():
                    yield scope, name, canopy, key, _sum_and_count(values[members])


def _ratio(key: str, total: np.ndarray, count: np.ndarray) -> np.ndarray:
    ratio = np.divide(total, count, out=np.full(np.shape(total), np.nan), where=count > 0)
    return np.sqrt(ratio) if key.endswith("rmse") else ratio


def _jackknife(key: str, pairs: list[tuple[float, float]]) -> np.ndarray:
    """The score over all replicates, then with each left out in turn."""
    sums = np.array([(0.0, 0.0), *pairs])
    return _ratio(key, *(sums.sum(axis=0) - sums).T)


def _summary(sums: Mapping[tuple[str, str, str], Mapping[str, list]]) -> pd.DataFrame:
    scores = {row: {key: _jackknife(key, pairs) for key, pairs in each.items()} for row, each in sums.items()}
    rows = []
    for (scope, canopy, name), each in scores.items():
        baseline = scores.get((scope, canopy, BASELINE))
        # Two estimators can be compared only where they are scored on the same county-years.
        if baseline and each["defined"][0] == baseline["defined"][0]:
            for key in ("rmse", "width"):
                each[f"{key}_against_paper"] = 100 * (_ratio("", each[key], baseline[key]) - 1)
            each["rmse_ratio"] = _ratio("", each["rmse"], baseline["rmse"])
        if baseline and each["trend_defined"][0] == baseline["trend_defined"][0]:
            each["trend_rmse_ratio"] = _ratio("", each["trend_rmse"], baseline["trend_rmse"])
        replicates = len(each["bias"]) - 1
        row = {"scope": scope, "canopy": canopy, "estimator": name, "replicates": replicates}
        for key, values in each.items():
            row |= {key: values[0], f"{key}_se": np.sqrt((replicates - 1) * values[1:].var())}
        rows.append(row)
    return pd.DataFrame(rows)


def _county_years(
    population: Population, counts: np.ndarray, cells: Mapping[str, Mapping[str, np.ndarray]]
) -> pd.DataFrame:
    study = population.study
    design = study.covariates[["fips", "year"]].merge(study.counties[["fips", "county", "state"]], how="left")
    design = design[["fips", "county", "state", "year"]].assign(
        n=counts.ravel(), truth=population.truth.ravel()
    )
    keys = ("estimated", "defined", "bias", "rmse", "coverage", "width")
    tables = [
        design.assign(estimator=name, **{key: _ratio(key, *each[key]).ravel() for key in keys})
        for name, each in cells.items()
    ]
    return pd.concat(tables, ignore_index=True)
