"""A validated study: plots, covariates and a map that agree with each other."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False, kw_only=True)
class Study:
    """What a model is fitted to. Build one with `load_study`.

    Attributes:
        name: the data set's name, or the plot file's.
        counties: one row per county, sorted by `fips`: `fips, county, state, area_ha`.
        years: consecutive years, with or without plots.
        plots: `fips, year, carbon` (Mg C/ha), sorted by all three.
        covariates: `fips, year`, then each covariate in use, in its own unit. One row for every
            county and year, sorted by `fips` and `year`, with no gaps.
        adjacency: `fips, neighbor`, each pair once; every county has a neighbour.
        simulated: whether the plots are simulated.
        notes: what the user should know about how the input was read.
        shapes: the user's own outlines as WKB in longitude and latitude, in the order of
            `counties`; None for the bundled counties.
    """

    name: str
    counties: pd.DataFrame
    years: tuple[int, ...]
    plots: pd.DataFrame
    covariates: pd.DataFrame
    adjacency: pd.DataFrame
    simulated: bool = False
    notes: tuple[str, ...] = ()
    shapes: tuple[bytes, ...] | None = None

    @property
    def covariate_names(self) -> tuple[str, ...]:
        """The covariates in use."""
        return tuple(self.covariates.columns[2:])
