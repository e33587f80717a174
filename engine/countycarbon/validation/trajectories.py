"""A population of the study's own plots, each with a straight line between its visits.

The truth is their mean in each county. A replicate draws whole plots, with replacement within counties,
and keeps their visits as they were measured. So the truth owes nothing to a model or a covariate.
"""

import logging
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from countycarbon.cells.years import year_range
from countycarbon.errors import InputError
from countycarbon.messages.wording import span
from countycarbon.study.calendar.visits import plot_numbers
from countycarbon.study.study import Study
from countycarbon.validation.populations import Population, county_means, measurements, plot_cells

logger = logging.getLogger("countycarbon")

# "missed" imitates a dry state whose field crews fell behind.
BARE_PER_PLOT = 2
MISSED_SHARE = 0.3
MISSED_YEARS = 2
# Each sample's plots over the county's.
SAMPLES = {"all": 1.0, "fifth": 0.2, "missed": (1 + BARE_PER_PLOT) / 2}
# The share of plots that should lie between two of their visits in a year that is scored.
BETWEEN_VISITS = 0.9


def parse_sample(sample: str | float) -> str | float:
    """One of `SAMPLES`, or a share of the plots."""
    text = str(sample).strip().lower()
    if text in SAMPLES:
        return text
    try:
        share = float(text)
    except ValueError:
        share = 0
    if not 0 < share <= 1:
        raise InputError(
            f"There is no sample {sample!r}. Choose {', '.join(SAMPLES)}, or a share such as 0.25."
        )
    return {1: "all", 0.2: "fifth"}.get(share, share)


def trajectories(
    study: Study,
    response: str = "carbon",
    sample: str | float = "all",
    visit_step: int = 1,
    years: tuple[int, int] | None = None,
) -> Population:
    """The population of the study's plots. The arguments are `simulate`'s, and `sample` is parsed."""
    plot = np.unique(plot_numbers(study), return_inverse=True)[1]
    visits = np.bincount(plot)
    if visits.max() < 2:
        lack = "no plot that was visited twice" if "plot" in study.plots else "no plot ids"
        raise InputError(
            f"--population trajectories follows plots from visit to visit, and {study.name} has {lack}. "
            "Give a table with a plot column, as import-fia and download write it."
        )
    county, year = plot_cells(study)
    order = np.lexsort([year, plot])
    first = visits.cumsum() - visits
    table, county, year = measurements(study, response).iloc[order], county[order][first], year[order]
    scored = _scored_years(study, year[first], year[first + visits - 1], years)
    lines = _straight_lines(table, plot[order], year, first, np.array(scored) - study.years[0])
    truth = county_means(response, lines, county, len(study.counties))
    if sample == "missed" and response != "forest-carbon":
        truth /= 1 + BARE_PER_PLOT

    size = np.bincount(county, minlength=len(study.counties))
    share = SAMPLES[sample] if isinstance(sample, str) else sample
    drawn = np.maximum(np.rint(size * share), size > 0).astype(np.int64)
    draw = _Inventory(table, first, visits, size, drawn, scored, sample == "missed", visit_step)
    cut = replace(
        study,
        years=scored,
        plots=study.plots[study.plots["year"].isin(scored)].reset_index(drop=True),
        covariates=study.covariates[study.covariates["year"].isin(scored)].reset_index(drop=True),
    )
    name = _name(study, scored, sample, visit_step)
    return Population(name, cut, truth, draw, response, simulated=study.simulated or sample == "missed")


@dataclass(frozen=True, eq=False)
class _Inventory:
    """Draws a plot table.

    Attributes:
        table: the visits, plot after plot and in order of time; a county's plots are together.
        first, visits: each plot's first row, and its number of rows.
        size, drawn: by county, how many plots there are and how many are drawn.
    """

    table: pd.DataFrame
    first: np.ndarray
    visits: np.ndarray
    size: np.ndarray
    drawn: np.ndarray
    years: tuple[int, ...]
    missed: bool
    step: int

    def __call__(self, rng: np.random.Generator) -> pd.DataFrame:
        start = self.size.cumsum() - self.size
        source = start.repeat(self.drawn) + rng.integers(self.size.repeat(self.drawn))
        visits = self.visits[source]
        plot = np.arange(len(source)).repeat(visits)
        turn = np.arange(len(plot)) - (visits.cumsum() - visits)[plot]
        plots = self.table.iloc[self.first[source][plot] + turn].reset_index(drop=True)
        plots.insert(3, "plot", pd.array(plot + 1, dtype="str"))
        kept = plots["year"].isin(self.years).to_numpy()
        if self.missed:
            bare = rng.integers(1 + BARE_PER_PLOT, size=len(source)) > 0
            plots.loc[bare[plot], plots.columns.intersection(["carbon", "forest"])] = 0.0
            late = (plots["year"] > self.years[-1] - MISSED_YEARS) & (plots["carbon"] > 0)
            kept = kept & ~(late.to_numpy() & (rng.random(len(plots)) < MISSED_SHARE))
        # Each plot starts at a turn of its own, so that no year is left without visits.
        return plots[kept & (turn % self.step == rng.integers(self.step, size=len(source))[plot])]


def _scored_years(
    study: Study, first: np.ndarray, last: np.ndarray, years: tuple[int, int] | None
) -> tuple[int, ...]:
    """The years asked for, or else those in which most revisited plots lie between two of their visits."""
    positions = np.arange(len(study.years))
    between = ((first[:, None] <= positions) & (positions <= last[:, None]))[first < last].mean(axis=0)
    if years is None:
        enough = np.flatnonzero(between >= BETWEEN_VISITS * between.max())
        start, end = study.years[enough[0]], study.years[enough[-1]]
    else:
        start, end = year_range(years)
        if start < study.years[0] or end > study.years[-1]:
            raise InputError(
                f"--years {start}-{end} reaches beyond the plots, which span "
                f"{span(study.years[0], study.years[-1])}."
            )
    scored = tuple(range(start, end + 1))
    least = between[np.array(scored) - study.years[0]].min() * np.mean(first < last)
    if least < BETWEEN_VISITS**2:
        logger.warning(
            "In some years of %s only %.0f%% of plots lie between two of their visits. The others keep "
            "their nearest visit's value, so the truth changes less than the forest did.",
            span(start, end),
            100 * least,
        )
    return scored


def _straight_lines(
    table: pd.DataFrame, plot: np.ndarray, year: np.ndarray, first: np.ndarray, wanted: np.ndarray
) -> dict[str, np.ndarray]:
    """Each measured column by plot and wanted year; level before a plot's first visit and after its last."""
    last = np.append(first[1:], len(plot)) - 1
    # With the plots end to end on one time line, a single interpolation serves them all.
    length = year.max() + 1
    at = wanted.clip(year[first, None], year[last, None]) + length * np.arange(len(first))[:, None]
    return {name: np.interp(at, year + length * plot, table[name].to_numpy()) for name in table.columns[2:]}


def _name(study: Study, years: tuple[int, ...], sample: str | float, step: int) -> str:
    parts = [f"the plots' trajectories in {study.name}", span(years[0], years[-1])]
    if sample == "missed":
        parts.append("with bare plots added and visits dropped")
    elif sample != "all":
        parts.append(
            "a fifth of the plots" if sample == "fifth" else f"{100 * float(sample):g}% of the plots"
        )
    if step > 1:
        parts.append(f"one visit in {step}")
    return ", ".join(parts)
