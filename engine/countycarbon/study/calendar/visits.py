"""A study's visits as arrays, state by state, each linked to its plot's visit before."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from countycarbon.study.study import Study


@dataclass(frozen=True)
class Visits:
    """One state's visits. A visit's class is 1 if the plot has forest or carbon, and otherwise 0.

    Attributes:
        rows: positions in `study.plots`.
        county: positions among the state's counties.
        year: positions in `study.years`.
        found: the class that the visit found.
        known: the class at the plot's visit before, which decides who visits it; `found` at a first visit.
        gap: the years since that visit; 0 at a first visit, or without an id.
        weight: `survey_weight`, or 1.
        shape: the numbers of counties and years.
    """

    rows: np.ndarray
    county: np.ndarray
    year: np.ndarray
    found: np.ndarray
    known: np.ndarray
    gap: np.ndarray
    weight: np.ndarray
    shape: tuple[int, int]

    def count(self, classes: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """Visits by county, year and class."""
        counties, years = self.shape
        cell = (self.county * years + self.year) * 2 + classes
        return np.bincount(cell, weights, counties * years * 2).reshape(counties, years, 2).astype(float)


def survey_weights(study: Study) -> np.ndarray:
    """A new array of each row's `survey_weight`, or of ones."""
    plots = study.plots
    return (
        plots["survey_weight"].to_numpy(float, copy=True) if "survey_weight" in plots else np.ones(len(plots))
    )


def plot_numbers(study: Study) -> np.ndarray:
    """For each row a number that the visits of one plot share, and no others. A row without id is alone."""
    plots = study.plots
    alone = -1 - np.arange(len(plots))
    if "plot" not in plots:
        return alone
    name, names = pd.factorize(plots["plot"])
    return np.where(name < 0, alone, pd.factorize(plots["fips"])[0] * len(names) + name)


def by_state(study: Study) -> Iterator[tuple[str, Visits]]:
    """Each state that has visits, in alphabetical order. Areas without a state make up the state ""."""
    plots = study.plots
    code, codes = pd.factorize(plots["fips"])
    county = pd.Index(study.counties["fips"]).get_indexer(codes)[code]
    year = plots["year"].to_numpy(np.int64) - study.years[0]
    found = plots["carbon"].to_numpy(float) > 0
    if "forest" in plots:
        found |= plots["forest"].to_numpy(float) > 0
    before = _visit_before(study, year)
    columns = (
        year,
        found.astype(np.int8),
        found[before].astype(np.int8),
        year - year[before],
        survey_weights(study),
    )

    state_of_county, states = pd.factorize(study.counties["state"].fillna(""), sort=True)
    state = state_of_county[county]
    groups = np.split(
        np.argsort(state, kind="stable"), np.bincount(state, minlength=len(states)).cumsum()[:-1]
    )
    for number, rows in enumerate(groups):
        if len(rows):
            place = np.cumsum(state_of_county == number)
            years, founds, knowns, gaps, weights = (column[rows] for column in columns)
            shape = int(place[-1]), len(study.years)
            yield (
                str(states[number]),
                Visits(rows, place[county[rows]] - 1, years, founds, knowns, gaps, weights, shape),
            )


def _visit_before(study: Study, year: np.ndarray) -> np.ndarray:
    """The row of each plot's visit before; its own row at a first visit."""
    before = np.arange(len(year))
    if "plot" in study.plots:
        plot = plot_numbers(study)
        order = np.argsort(plot * len(study.years) + year)
        same = np.diff(plot[order]) == 0
        before[order[1:][same]] = order[:-1][same]
    return before
