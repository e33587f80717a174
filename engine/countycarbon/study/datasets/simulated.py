"""A simulated national inventory with a known truth.

It imitates an inventory, not the model: a plot is forest with its county's probability, and then
holds a skewed amount of carbon; otherwise it is zero. Only uniform numbers are taken from the
generator and results are rounded, so that a seed gives the same tables on every machine.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from countycarbon.geography.bundled import county_table
from countycarbon.geography.place_map import bundled_map
from countycarbon.study.study import Study

NAME = "conus-simulated"
SEED = 2008
YEARS = tuple(range(2008, 2022))
PLOTS = 593_000
FIRES = 40
WEIBULL_SHAPE = 1.9

# Rough figures, good only for simulating: percent of land in forest, and Mg C/ha of that forest.
# fmt: off
FOREST = {
    "AL": (70, 59), "AR": (56, 62), "AZ": (25, 21), "CA": (32, 91), "CO": (34, 35), "CT": (57, 100),
    "DC": (10, 91), "DE": (28, 97), "FL": (49, 48), "GA": (66, 62), "IA": (8, 59), "ID": (40, 52),
    "IL": (14, 71), "IN": (21, 78), "KS": (5, 48), "KY": (49, 75), "LA": (53, 59), "MA": (60, 98),
    "MD": (39, 100), "ME": (89, 55), "MI": (55, 59), "MN": (34, 40), "MO": (35, 59), "MS": (64, 66),
    "MT": (27, 41), "NC": (60, 78), "ND": (2, 34), "NE": (3, 41), "NH": (82, 82), "NJ": (42, 80),
    "NM": (31, 18), "NV": (15, 15), "NY": (62, 82), "OH": (30, 82), "OK": (27, 33), "OR": (48, 98),
    "PA": (58, 89), "RI": (55, 91), "SC": (66, 66), "SD": (4, 33), "TN": (52, 78), "TX": (30, 21),
    "UT": (34, 23), "VA": (63, 82), "VT": (76, 84), "WA": (52, 109), "WI": (49, 52), "WV": (78, 93),
    "WY": (17, 34),
}
# How the log-odds of forest change within a state, per degree east and per degree north.
GRADIENTS = {
    "CA": (-0.45, 0.25), "IL": (0, -0.35), "IN": (0, -0.5), "KS": (0.55, 0), "MI": (0, 0.55),
    "MN": (0.7, 0.7), "MO": (0.15, -0.5), "MT": (-0.2, 0), "NE": (0.15, 0), "OH": (0.5, -0.5),
    "OK": (0.7, 0), "OR": (-0.6, 0), "TX": (0.35, -0.2), "WA": (-0.55, 0.6), "WI": (0, 0.6),
    "FL": (0, 0.55), "ME": (0, 0.5),
}
# fmt: on
WEST = ["AZ", "CA", "CO", "ID", "MT", "NM", "NV", "OR", "UT", "WA", "WY"]


@dataclass(frozen=True)
class Population:
    """What plots are drawn from. Arrays are (county, year), in the order of `fips` and `YEARS`.

    Attributes:
        fips: all bundled counties, sorted.
        forest: the probability that a plot is forest.
        density: the mean carbon of a forest plot, in Mg/ha.
        tcc: canopy cover in percent.
        n: the number of plots that the inventory measures.
    """

    fips: pd.Index
    forest: np.ndarray
    density: np.ndarray
    tcc: np.ndarray
    n: np.ndarray

    @property
    def truth(self) -> np.ndarray:
        """The mean carbon over all land, which is the expectation of a plot."""
        return self.forest * self.density

    def measure(self, county: np.ndarray, year: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The carbon of one new plot for each pair of positions."""
        is_forest = rng.random(len(county)) < self.forest[county, year]
        relative = (-np.log1p(-rng.random(len(county)))) ** (1 / WEIBULL_SHAPE)
        carbon = self.density[county, year] * relative / math.gamma(1 + 1 / WEIBULL_SHAPE)
        return np.where(is_forest, carbon.round(3), 0.0)

    def sample(self, rng: np.random.Generator, intensity: int = 1) -> pd.DataFrame:
        """A new plot table, sorted as a study's is, with `intensity` times the inventory's plots."""
        cell = np.repeat(np.arange(self.n.size), self.n.ravel() * intensity)
        county, year = np.divmod(cell, len(YEARS))
        thousandths = np.rint(self.measure(county, year, rng) * 1000).astype(np.int64)
        carbon = (np.sort(cell << 32 | thousandths) & 0xFFFFFFFF) / 1000  # Sorted within each cell.
        return pd.DataFrame({"fips": self.fips.array.take(county), "year": year + YEARS[0], "carbon": carbon})


def simulated_study(rng: np.random.Generator | None = None, intensity: int = 1) -> Study:
    """The data set; or, with a generator, another sample of the same population."""
    return nation_study(NAME, population().sample(rng or np.random.default_rng([SEED, 1]), intensity))


def nation_study(name: str, plots: pd.DataFrame) -> Study:
    """The simulated nation's map and canopy cover, with these plots."""
    nation, place_map = population(), bundled_map()
    adjacency, _ = place_map.adjacency(np.arange(len(nation.fips)), place_map.pairs)
    covariates = {
        "fips": nation.fips.array.repeat(len(YEARS)),
        "year": np.tile(YEARS, len(nation.fips)),
        "tcc": nation.tcc.ravel(),
    }
    return Study(
        name=name,
        counties=place_map.table[["fips", "county", "state", "area_ha"]],
        years=YEARS,
        plots=plots,
        covariates=pd.DataFrame(covariates),
        adjacency=adjacency,
        simulated=True,
    )


@cache
def population() -> Population:
    """The one population behind the data set."""
    rng = np.random.default_rng(SEED)
    counties = county_table()
    forest = _forest_share(counties, rng)[:, None]
    density = _forest_density(counties, forest[:, 0], rng)[:, None]
    growth = _growth(counties, rng)
    unburnt = _unburnt_share(counties, forest[:, 0], rng)
    closure = 0.92 * -np.expm1(-density / 45) * np.exp(0.08 * normal_noise(rng, density.shape)) * growth**0.25
    cover = 100 * forest * unburnt * np.minimum(closure, 0.97) + 5 * np.sqrt(forest) * (1 - forest)
    tcc = (cover * (1 + 0.006 * normal_noise(rng, growth.shape))).clip(0, 100).round(3)
    return Population(
        pd.Index(counties["fips"]), forest * unburnt, density * growth, tcc, _plot_counts(counties, rng)
    )


def _forest_share(counties: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
    """Forest favours high ground, and adds up to each state's share."""
    state, area = counties["state"], counties["area_ha"]
    slopes = np.array([GRADIENTS.get(code, (0, 0)) for code in state])
    place = counties[["longitude", "latitude", "elevation"]]
    relative = (place - place.groupby(state).transform("mean")).to_numpy()
    odds = (slopes * relative[:, :2]).sum(axis=1)
    odds += np.where(state.isin(WEST), 1 / 700, np.where(slopes.any(axis=1), 0, 1 / 500)) * relative[:, 2]
    odds += 0.55 * _smooth_noise(counties, 1.2, rng) + 0.6 * normal_noise(rng, len(counties))
    target = np.array([FOREST[code][0] / 100 for code in state])
    for _ in range(20):
        reached = (area / (1 + np.exp(-odds))).groupby(state).transform("sum")
        reached /= area.groupby(state).transform("sum")
        odds += np.log(target / (1 - target) * (1 - reached) / reached).to_numpy()
    return 0.97 / (1 + np.exp(-odds))


def _forest_density(counties: pd.DataFrame, forest: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Forest is denser where there is more of it, and averages each state's density."""
    state, forest_area = counties["state"], counties["area_ha"] * forest
    relative = forest ** np.where(state.isin([*WEST, "OK", "TX"]), 0.45, 0.1)
    relative *= np.exp(0.12 * _smooth_noise(counties, 1.5, rng) + 0.06 * normal_noise(rng, len(counties)))
    mean = (forest_area * relative).groupby(state).transform("sum") / forest_area.groupby(state).transform(
        "sum"
    )
    return np.array([FOREST[code][1] for code in state]) * relative / mean.to_numpy()


def _growth(counties: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
    """Each year's density over the mid-period's: about 1% a year in the East, less in the West."""
    rate = np.where(counties["state"].isin(WEST), 0.002, 0.011) + 0.007 * _smooth_noise(counties, 2.5, rng)
    path = np.cumsum(rate[:, None] + 0.008 * normal_noise(rng, (len(counties), len(YEARS))), axis=1)
    return np.exp(path - path.mean(axis=1, keepdims=True))


def _unburnt_share(counties: pd.DataFrame, forest: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A few western counties lose 10% to 35% of their forest in one year, and slowly regain it."""
    prone = np.flatnonzero(counties["state"].isin(WEST) & (forest > 0.3))
    burnt = prone[np.argsort(rng.random(len(prone)))[:FIRES]]
    since = np.arange(len(YEARS)) - np.floor(2 + rng.random((FIRES, 1)) * (len(YEARS) - 3))
    share = np.ones((len(counties), len(YEARS)))
    share[burnt] -= (since >= 0) * (0.1 + 0.25 * rng.random((FIRES, 1))) * 0.97**since
    return share


def _plot_counts(counties: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
    """Plots by area: the West is revisited half as often, and its last years are mostly not in yet."""
    west = counties["state"].isin(WEST).to_numpy()[:, None]
    effort = np.where(west, 0.655, 1.0) * np.ones(len(YEARS))
    effort[:, -2:] *= np.where(west, [0.4, 0.05], [0.6, 0.3])
    expected = counties["area_ha"].to_numpy()[:, None] * effort
    expected *= PLOTS / expected.sum()
    scatter = (0.72 * np.sqrt(expected) + 0.1 * expected) * normal_noise(rng, expected.shape)
    return np.floor(expected + scatter + rng.random(expected.shape)).clip(0).astype(np.int64)


def _smooth_noise(counties: pd.DataFrame, degrees: float, rng: np.random.Generator) -> np.ndarray:
    """A field of unit variance that changes over about this many degrees: a sum of random waves."""
    waves = 100
    east, north = normal_noise(rng, (2, waves)) / degrees
    phase = np.outer(counties["longitude"], 0.78 * east) + np.outer(counties["latitude"], north)
    return np.sqrt(2 / waves) * np.cos(phase + 2 * np.pi * rng.random(waves)).sum(axis=1)


def normal_noise(rng: np.random.Generator, shape: int | tuple[int, ...]) -> np.ndarray:
    """Standard normal numbers, by Box and Muller's transform."""
    return np.sqrt(-2 * np.log1p(-rng.random(shape))) * np.cos(2 * np.pi * rng.random(shape))
