"""The simulated nation again, measured as FIA measures: on permanent plots, every 5, 7 or 10 years.

The forests, their canopy cover and the truth are those of `simulated`. A plot keeps its place in its
county's order of becoming forest, and the quality of its site. Its stand ages until it is cut and starts
again. Ages are in a steady state, so a plot's expectation is its county's truth in every year.
"""

import numpy as np
import pandas as pd

from countycarbon.geography.bundled import county_table
from countycarbon.study.datasets.simulated import (
    PLOTS,
    SEED,
    WEST,
    YEARS,
    nation_study,
    normal_noise,
    population,
)
from countycarbon.study.study import Study

NAME = "conus-permanent"
# The West has a cycle of ten years, these states one of seven, and the rest one of five. Rough, as all here.
SEVEN_YEARS = ["AL", "FL", "IL", "KY", "LA", "MI", "MO", "MS", "NC", "NY", "OH", "OK", "PA", "TN", "TX", "WI"]
# The yearly chance that a stand is cut, and the age by which it has most of its carbon.
HARVEST_EAST, HARVEST_WEST = 0.012, 0.006
MATURITY = 55
OLDEST = 1500
# Standard deviations of logarithms: between sites, and between two measurements of one stand.
SITE_SD = 0.42
MEASUREMENT_SD = 0.04


def permanent_study() -> Study:
    """The data set."""
    plots = permanent_plots(population().fips, np.random.default_rng([SEED, 2]))
    return nation_study(NAME, plots)


def cycles(states: pd.Series) -> np.ndarray:
    """The years between a plot's visits in each of these states."""
    return np.select([states.isin(WEST), states.isin(SEVEN_YEARS)], [10, 7], 5)


def permanent_plots(fips: pd.Index, rng: np.random.Generator) -> pd.DataFrame:
    """A new grid in these counties, and its visits: `fips, year, carbon, plot`, sorted as a study's are."""
    nation, counties = population(), county_table()
    cycle, area = cycles(counties["state"]), counties["area_ha"].to_numpy()
    chosen = nation.fips.get_indexer(fips)
    plots_per_ha = PLOTS / (area * len(YEARS) / cycle).sum()
    size = np.floor(area[chosen] * plots_per_ha + rng.random(len(chosen))).astype(np.int64)
    county = chosen.repeat(size)
    number = np.arange(len(county)) - (size.cumsum() - size).repeat(size)
    # A county's plots take turns, so that every year has its share of them.
    panel = (number + np.floor(rng.random(len(chosen)) * cycle[chosen]).repeat(size)) % cycle[county]
    plot, year = np.nonzero(np.arange(len(YEARS)) % cycle[county, None] == panel[:, None])

    is_forest = rng.random(len(county))[plot] < nation.forest[county[plot], year]
    stock = _relative_stock(counties["state"].isin(WEST).to_numpy()[county], rng)[plot, year]
    stock *= _lognormal(SITE_SD, len(county), rng)[plot] * _lognormal(MEASUREMENT_SD, len(plot), rng)
    carbon = np.where(is_forest, (nation.density[county[plot], year] * stock).round(3).clip(0.001), 0.0)

    # Ids of equal length sort as text as they do as numbers.
    names = pd.array([str(10_001 + each) for each in range(size.max(initial=0))], dtype="str")
    order = np.lexsort([plot, carbon, county[plot] * len(YEARS) + year])
    plot, year = plot[order], year[order]
    return pd.DataFrame(
        {
            "fips": nation.fips.array.take(county[plot]),
            "year": year + YEARS[0],
            "carbon": carbon[order],
            "plot": names.take(number[plot]),
        }
    )


def _relative_stock(west: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """By plot and year, a stand's carbon over the mean of all ages."""
    ages = np.arange(OLDEST + 1)
    curve = (-np.expm1(-(ages + 1) / MATURITY)) ** 1.3
    east_mean, west_mean = (np.average(curve, weights=(1 - p) ** ages) for p in (HARVEST_EAST, HARVEST_WEST))
    harvest = np.where(west, HARVEST_WEST, HARVEST_EAST)
    age = np.floor(np.log1p(-rng.random(len(west))) / np.log1p(-harvest)).astype(np.int64)
    stock = np.empty((len(west), len(YEARS)))
    for year in range(len(YEARS)):
        stock[:, year] = curve[np.minimum(age, OLDEST)]
        age = np.where(rng.random(len(west)) < harvest, 0, age + 1)
    stock /= np.where(west, west_mean, east_mean)[:, None]
    return stock


def _lognormal(sd: float, size: int, rng: np.random.Generator) -> np.ndarray:
    """Factors with a mean of 1."""
    return np.exp(sd * normal_noise(rng, size) - sd**2 / 2)
