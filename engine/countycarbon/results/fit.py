"""A fitted model, and the questions it answers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import isfinite
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from countycarbon.errors import InputError
from countycarbon.responses import Quantity
from countycarbon.results import exports, revisits, tables
from countycarbon.results.covariate_effects import covariate_effects
from countycarbon.results.draws import slopes, summarise_signed, year_index, year_span
from countycarbon.results.labels import Labels
from countycarbon.results.regions import Regions, county_weights, densities, members, stocks
from countycarbon.results.storage import fit_file
from countycarbon.results.summary import summary
from countycarbon.study.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Fit:
    """A posterior, with the study it was fitted to. Get one from `fit` or `open_fit`.

    Every table is a new DataFrame, and threads may share a fit. `lower` and `upper` bound the central
    95% interval. `units` is "Mg/ha" or "tons/acre" (US short tons); a share of forest is in percent
    with either, and its totals in hectares or acres. A probability is a share of the draws, so 0 and 1
    mean "in no draw" and "in every draw", not certainty.

    For "forest-carbon", estimates, trends, changes, probabilities and regions have one more column,
    `borrowed`: whether there is no forest plot in the place or next to it.

    Attributes:
        study: the plots, covariates and map.
        settings: how it was fitted: the model, the chains, the seed and so on.
        posterior: the saved draws; `mu` is the response by chain, draw, year and county.
        statistics: summaries and diagnostics of the draws, and WAIC's terms for each plot.
        format_version: that of the file it was opened from. It is always saved in the latest.
    """

    study: Study
    settings: Mapping[str, Any]
    posterior: xr.Dataset
    statistics: xr.Dataset
    format_version: int = fit_file.FORMAT_VERSION

    def __repr__(self) -> str:
        study = self.study
        return (
            f"<Fit of {study.name}{' (simulated)' if study.simulated else ''}: {self.model} model, "
            f"{len(study.counties):,} counties, {study.years[0]}-{study.years[-1]}, "
            f"{'converged' if self.converged else 'NOT converged'}>"
        )

    @property
    def model(self) -> str:
        """The model's name: "paper" or "calibrated"."""
        return self.settings["model"]

    @property
    def quantity(self) -> Quantity:
        """What is estimated: the response and the pool, with their nouns, units and caveats."""
        return self._labels.quantity

    @property
    def caveats(self) -> tuple[str, ...]:
        """Sentences to show beside every result: that FIA models the pool, or that the fit was scaled."""
        return self._labels.caveats

    @property
    def converged(self) -> bool:
        """Whether every group of quantities met the limits on ESS and R-hat."""
        return bool(self.settings["converged"])

    def estimates(self, *, units: str = "Mg/ha") -> pd.DataFrame:
        """The estimate for every county-year, beside its direct estimate and covariates.

        Columns: `fips, county, state, year, mean, sd, lower, upper, n, direct_mean, direct_se`, the
        covariates, `precision_gain` (`direct_se / sd`), `direct_lower, direct_upper, direct_status`.
        A covariate that is named like another column gets the prefix `covariate_`.
        """
        return tables.estimates(self._labels, self.statistics, self.quantity.factor(units))

    def trends(self, years: Sequence[int] | None = None, *, units: str = "Mg/ha") -> pd.DataFrame:
        """Each county's least-squares slope per year, over all years or a `(first, last)` pair.

        Columns: `fips, county, state, mean, sd, lower, upper, p_increase, significant`. A trend is
        significant when its interval excludes zero.

        Then the evidence: `revisit_mean, revisit_lower, revisit_upper` (the plain average yearly change
        of the plots visited twice within those years), `revisit_plots` (their number), and
        `uneven_years` (the lopsided years among them, as text).
        """
        span, counties = year_span(self.study.years, years), np.arange(len(self.study.counties))[:, None]
        table = self._by_county(slopes(self._mu[:, span]), units)
        return table.join(self._evidence(span, list(counties), units))

    def change(self, first: int, last: int, *, units: str = "Mg/ha") -> pd.DataFrame:
        """Each county's value in `last` minus that in `first`, with the first columns of `trends`."""
        span = self._mu[:, year_span(self.study.years, (first, last))]
        return self._by_county(span[:, -1] - span[:, 0], units)

    def exceedance(self, threshold: float, year: int, *, units: str = "Mg/ha") -> pd.DataFrame:
        """The probability that each county's value is above `threshold`: `fips, probability`."""
        if not isinstance(threshold, Real) or not isfinite(threshold):
            raise InputError(f"The threshold must be a number, not {threshold!r}.")
        above = self._mu[:, year_index(self.study.years, year)] > np.float64(
            threshold / self.quantity.factor(units)
        )
        table = self.study.counties[["fips"]].reset_index(drop=True)
        return self._with_borrowed(table.assign(probability=above.mean(axis=0)))

    def effects(self, *, units: str = "Mg/ha") -> pd.DataFrame:
        """Posterior means of the spatial terms: `fips, year, u`, and `eta_<name>` for each varying one."""
        return tables.effects(self.study, self.statistics, self.quantity.factor(units))

    def covariate_effects(self, *, units: str = "Mg/ha") -> pd.DataFrame:
        """How the response differs with one unit more of each covariate, in a typical county.

        Columns: `covariate, mean, lower, upper, per` (that unit), `sentence`, and `change_mean,
        change_lower, change_upper` where the model has a separate effect of change within a county.
        These are associations, and need not be causes.
        """
        return covariate_effects(self._labels, self.posterior, self.statistics, units)

    def regions(self, regions: Regions | None = None, *, units: str = "Mg/ha") -> pd.DataFrame:
        """The level and the total by year for sets of counties, from the joint draws.

        `regions` maps names to FIPS or state codes; by default it is each state, and "All".
        Columns: `region, year, mean, sd, lower, upper` (weighted by area), `total, total_lower,
        total_upper` (Tg C), `area_ha`, `co2e, co2e_lower, co2e_upper` (Tg). Totals multiply density
        by all land area, forested or not; for your own areas, by the area of their outlines.

        For "forest-share" the total is an area of forest. "forest-carbon" has none, and weighs counties
        by their forest area. Columns that do not apply are undefined.
        """
        chosen = members(self.study, regions)
        draws = densities(self._mu, self._weights, chosen.values())
        table = stocks(draws, self.study, chosen, self.quantity, units)
        return self._with_borrowed(table, [rows for rows in chosen.values() for _ in self.study.years])

    def region_trends(
        self, regions: Regions | None = None, years: Sequence[int] | None = None, *, units: str = "Mg/ha"
    ) -> pd.DataFrame:
        """The trend in each region's level: `region`, then the columns of `trends` from `mean` on."""
        chosen, span = members(self.study, regions), year_span(self.study.years, years)
        draws, sets = (
            slopes(densities(self._mu, self._weights, chosen.values())[:, span]),
            list(chosen.values()),
        )
        table = pd.DataFrame({"region": list(chosen)}).join(
            summarise_signed(draws, self.quantity.factor(units))
        )
        return self._with_borrowed(table, sets).join(self._evidence(span, sets, units))

    def parameters(self) -> pd.DataFrame:
        """The model's parameters, such as `beta[2014 tcc]`: `name, mean, sd, lower, upper, ess, rhat`."""
        return tables.parameters(self.posterior, self.statistics)

    def diagnostics(self) -> pd.DataFrame:
        """Convergence by group of quantities: `group, share_ok, min_ess, max_rhat, converged`."""
        return tables.diagnostics(self.statistics)

    def summary(self) -> dict[str, Any]:
        """What `countycarbon summary --json` prints."""
        return summary(self._labels, self.statistics) | {"format_version": self.format_version}

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit and its study to one NetCDF file, atomically."""
        contents = fit_file.Contents(self.study, self.settings, self.posterior, self.statistics)
        fit_file.write(contents, Path(path).expanduser())

    def export(
        self,
        table: str,
        path: str | PathLike[str],
        *,
        units: str = "Mg/ha",
        regions: Regions | None = None,
        years: Sequence[int] | None = None,
    ) -> None:
        """Write "estimates", "trends", "parameters", "regions" or "region-trends" to a file.

        The suffix picks the format: .csv, .parquet, .xlsx, .gpkg or .geojson. The last four columns
        are `model, unit, simulated, converged`.
        """
        path = Path(path).expanduser()
        exports.check(table, path, units, regions, years)
        options = {"units": None if table == "parameters" else units, "regions": regions, "years": years}
        frame = getattr(self, table.replace("-", "_"))(**{k: v for k, v in options.items() if v is not None})
        exports.write(frame, table, path, self._labels, units, regions, years)

    def map(self, year: int | None = None, column: str = "mean", *, units: str = "Mg/ha") -> Figure:
        """A Matplotlib map of a column of `estimates` in a year (by default the last), or of "trend"."""
        from countycarbon.results.maps import choropleth

        table = (self.trends if column == "trend" else self.estimates)(units=units)
        return choropleth(table, self._labels, year, column, units)

    @cached_property
    def _mu(self) -> np.ndarray:
        """The estimates by (draw, year, county), with the chains end to end."""
        mu = np.ascontiguousarray(self.posterior["mu"].transpose("chain", "draw", "year", "county"))
        return mu.reshape(-1, *mu.shape[2:])

    @cached_property
    def _labels(self) -> Labels:
        return Labels(self.study, self.settings)

    @cached_property
    def _weights(self) -> np.ndarray:
        return county_weights(self._labels)[0]

    @cached_property
    def _visits(self) -> pd.DataFrame:
        return revisits.visits(self._labels)

    def _evidence(self, span: slice, sets: Sequence[np.ndarray], units: str) -> pd.DataFrame:
        years, scale = self.study.years[span], self.quantity.factor(units)
        return revisits.evidence(self._labels, self._visits, years, sets, self._weights, scale)

    def _by_county(self, draws: np.ndarray, units: str) -> pd.DataFrame:
        names = self.study.counties[["fips", "county", "state"]].reset_index(drop=True)
        return self._with_borrowed(names.join(summarise_signed(draws, self.quantity.factor(units))))

    def _with_borrowed(self, table: pd.DataFrame, sets: Sequence[np.ndarray] | None = None) -> pd.DataFrame:
        """Mark the rows, of counties or of these sets of them, whose figure is all borrowed."""
        if (borrowed := self._labels.borrowed) is None:
            return table
        return table.assign(borrowed=borrowed.copy() if sets is None else [borrowed[s].all() for s in sets])


def open_fit(path: str | PathLike[str]) -> Fit:
    """Read a saved fit into memory. A foreign, damaged or too new file raises `InputError`."""
    return Fit(**fit_file.read(Path(path).expanduser())._asdict())
