"""Populations with a known truth, from which inventories can be drawn again and again."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from countycarbon.study.datasets import permanent, simulated
from countycarbon.study.observations import observations, observed
from countycarbon.study.study import Study

WALK_SD = 0.015
LOSS_SHARE = 0.05
LOSS = 0.2


@dataclass(frozen=True, eq=False)
class Population:
    """A known truth, and a way to measure plots in it.

    Attributes:
        name: how the population was made.
        study: the map, the covariates and the years.
        truth: the response by county and year; NaN where it is unknown, which is not scored.
        draw: makes a new plot table, in any order.
        response: what `truth` holds.
        simulated: whether any plot's values are made up.
    """

    name: str
    study: Study
    truth: np.ndarray
    draw: Callable[[np.random.Generator], pd.DataFrame]
    response: str = "carbon"
    simulated: bool = True

    def sample(self, replicate: int, seed: int = 0) -> Study:
        """One inventory. It depends on `replicate` and `seed` alone."""
        plots = self.draw(np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(1, replicate))))
        plots = plots.sort_values(list(plots.columns), ignore_index=True)
        return replace(self.study, plots=plots, simulated=self.simulated, notes=())


def plot_cells(study: Study) -> tuple[np.ndarray, np.ndarray]:
    """Each plot's position among the counties, and among the years."""
    county = pd.Index(study.counties["fips"]).get_indexer(study.plots["fips"])
    return county, study.plots["year"].to_numpy() - study.years[0]


def observed_sums(study: Study, response: str) -> np.ndarray:
    """Three arrays by county and year: the number of observations, their size, and size times value."""
    seen = observed(study, response)
    sums = np.zeros((3, len(study.counties), len(study.years)))
    terms = 1, seen["size"], seen["size"] * seen["value"]
    cells = plot_cells(replace(study, plots=seen))
    for total, term in zip(sums, terms, strict=True):
        np.add.at(total, cells, np.asarray(term))
    return sums


def by_county_and_year(study: Study, column: pd.Series) -> np.ndarray:
    """A column in the order of `study.covariates`, as an array by county and year."""
    return column.to_numpy(dtype=float).reshape(len(study.counties), len(study.years))


def measurements(study: Study, response: str) -> pd.DataFrame:
    """What a replicate keeps of a plot: `fips, year, carbon`, and `forest` if the study or response has it.

    Plots are drawn with equal chances, so their weights stay behind.
    """
    table = study.plots[["fips", "year", "carbon"]]
    if response == "carbon" and "forest" not in study.plots:
        return table
    return table.assign(forest=observations(study, "forest-share")["value"])


def county_means(
    response: str, plots: Mapping[str, np.ndarray], county: np.ndarray, counties: int
) -> np.ndarray:
    """The response by county and year, from `measurements` by plot and year; NaN where no plot tells."""
    if response == "carbon":
        amount, land = plots["carbon"], np.ones_like(plots["carbon"])
    elif response == "forest-share":
        amount, land = 100 * plots["forest"], np.ones_like(plots["forest"])
    else:
        amount, land = plots["carbon"] * (plots["forest"] > 0), plots["forest"]
    total, area = (
        np.array([np.bincount(county, year, counties) for year in each.T]).T for each in (amount, land)
    )
    return np.divide(total, area, out=np.full(total.shape, np.nan), where=area > 0)


def population_of(study: Study, seed: int, response: str = "carbon") -> Population:
    """The population that the study's plots were simulated from; for any others, a resampled one."""
    if not (study.simulated and study.name in (simulated.NAME, permanent.NAME)):
        return resampled(study, seed, response)
    nation = simulated.population()
    truths = {"carbon": nation.truth, "forest-share": 100 * nation.forest, "forest-carbon": nation.density}
    truth = pd.DataFrame(truths[response], nation.fips, simulated.YEARS)
    truth = truth.reindex(index=study.counties["fips"], columns=study.years)
    draw = partial(_new_grid if study.name == permanent.NAME else _new_plots, study)
    return Population(f"the population of {study.name}", study, truth.to_numpy(), draw, response)


def resampled(study: Study, seed: int = 0, response: str = "carbon") -> Population:
    """A population made of the study's own plots.

    A county's pool is all its plots, over all years. Its truth is the pool's mean times a yearly
    factor, and a replicate draws plots from the pool, with replacement, times that factor. The factor
    scales carbon alone, so the share of forest never changes. A county without plots has no truth.
    """
    county, year = plot_cells(study)
    table = measurements(study, "forest-share").drop(columns=["forest"] * (response == "carbon"))
    size = np.bincount(county, minlength=len(study.counties))
    columns = {name: table[[name]].to_numpy(float) for name in table.columns[2:]}
    factor = _factors(study, np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0,))))
    truth = county_means(response, columns, county, len(size)) * (
        np.ones_like(factor) if response == "forest-share" else factor
    )
    # Plots are sorted by county, so each pool is one run of rows.
    first = np.cumsum(size) - size
    draw = partial(_draw_from_pools, table, first[county], size[county], factor[county, year])
    return Population(f"a population resampled from {study.name}", study, truth, draw, response)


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
    table: pd.DataFrame, first: np.ndarray, size: np.ndarray, factor: np.ndarray, rng: np.random.Generator
) -> pd.DataFrame:
    rows = first + rng.integers(size)
    drawn = {name: table[name].to_numpy(float)[rows] for name in table.columns[2:]}
    return table.assign(**drawn | {"carbon": drawn["carbon"] * factor})


def _new_plots(study: Study, rng: np.random.Generator) -> pd.DataFrame:
    nation, cells = simulated.population(), study.plots[["fips", "year"]]
    year = cells["year"].to_numpy() - simulated.YEARS[0]
    return cells.assign(carbon=nation.measure(nation.fips.get_indexer(cells["fips"]), year, rng))


def _new_grid(study: Study, rng: np.random.Generator) -> pd.DataFrame:
    plots = permanent.permanent_plots(pd.Index(study.counties["fips"]), rng)
    return plots[plots["year"].isin(study.years)]
