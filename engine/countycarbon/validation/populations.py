"""Populations with a known truth, from which inventories can be drawn again and again."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from countycarbon.study.datasets import simulated
from countycarbon.study.study import Study

WALK_SD = 0.015
LOSS_SHARE = 0.05
LOSS = 0.2


@dataclass(frozen=True, eq=False)
class Population:
    """A known truth, and a way to measure plots in it.

    Attributes:
        name: how the population was made.
        study: the map, the covariates, and how many plots each county-year gets.
        truth: carbon density by county and year; NaN where it is unknown, which is not scored.
        measure: draws new carbon values for the rows of `study.plots`.
    """

    name: str
    study: Study
    truth: np.ndarray
    measure: Callable[[np.random.Generator], np.ndarray]

    def sample(self, replicate: int, seed: int = 0) -> Study:
        """One inventory at the study's intensity. It depends on `replicate` and `seed` alone."""
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(1, replicate)))
        plots = self.study.plots.assign(carbon=self.measure(rng))
        plots = plots.sort_values(["fips", "year", "carbon"], ignore_index=True)
        return replace(self.study, plots=plots, simulated=True, notes=())


def plot_cells(study: Study) -> tuple[np.ndarray, np.ndarray]:
    """Each plot's position among the counties, and among the years."""
    county = pd.Index(study.counties["fips"]).get_indexer(study.plots["fips"])
    return county, study.plots["year"].to_numpy() - study.years[0]


def plot_counts(study: Study) -> np.ndarray:
    """The number of plots by county and year."""
    counts = np.zeros((len(study.counties), len(study.years)), dtype=int)
    np.add.at(counts, plot_cells(study), 1)
    return counts


def by_county_and_year(study: Study, column: pd.Series) -> np.ndarray:
    """A column in the order of `study.covariates`, as an array by county and year."""
    return column.to_numpy(dtype=float).reshape(len(study.counties), len(study.years))


def population_of(study: Study, seed: int) -> Population:
    """The population that the study's plots were simulated from; for any others, a resampled one."""
    if not (study.simulated and study.name == simulated.NAME):
        return resampled(study, seed)
    nation = simulated.population()
    truth = pd.DataFrame(nation.truth, nation.fips, simulated.YEARS)
    truth = truth.reindex(index=study.counties["fips"], columns=study.years)
    county = nation.fips.get_indexer(study.plots["fips"])
    measure = partial(nation.measure, county, study.plots["year"].to_numpy() - simulated.YEARS[0])
    return Population(f"the population of {study.name}", study, truth.to_numpy(), measure)


def resampled(study: Study, seed: int = 0) -> Population:
    """A population made of the study's own plots.

    A county's pool is all its plots, over all years. Its truth is the pool's mean times a yearly
    factor, and a replicate draws plots from the pool, with replacement, times that factor. A county
    without plots has no truth.
    """
    county, year = plot_cells(study)
    carbon = study.plots["carbon"].to_numpy(dtype=float)
    size = np.bincount(county, minlength=len(study.counties))
    total = np.bincount(county, carbon, minlength=len(size))
    pool_mean = np.divide(total, size, out=np.full(len(size), np.nan), where=size > 0)
    factor = _factors(study, np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0,))))
    # Plots are sorted by county, so each pool is one run of rows.
    first = np.cumsum(size) - size
    measure = partial(_draw_from_pools, carbon, first[county], size[county], factor[county, year])
    return Population(
        f"a population resampled from {study.name}", study, pool_mean[:, None] * factor, measure
    )


def _factors(study: Study, rng: np.random.Generator) -> np.ndarray:
    """Relative canopy cover, times a random walk, times a loss that canopy cover does not see."""
    counties, years = len(study.counties), len(study.years)
    factor = np.exp(rng.normal(0, WALK_SD, (counties, years)).cumsum(axis=1))
    if "tcc" in study.covariate_names:
        cover = by_county_and_year(study, study.covariates["tcc"])
        mean_cover = cover.mean(axis=1, keepdims=True)
        factor *= np.divide(cover, mean_cover, out=np.ones_like(cover), where=mean_cover > 0)
    if years > 1:
        for county in rng.choice(counties, round(LOSS_SHARE * counties), replace=False):
            factor[county, rng.integers(1, years) :] *= 1 - LOSS
    return factor


def _draw_from_pools(
    carbon: np.ndarray, first: np.ndarray, size: np.ndarray, factor: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    return carbon[first + rng.integers(size)] * factor
