"""A validated study: plots, covariates and a map that agree with each other."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from countycarbon.geography.bundled import county_shapes, county_table, state_table
from countycarbon.responses import place_nouns

if TYPE_CHECKING:
    import geopandas as gpd


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Study:
    """What a model is fitted to. Build one with `load_study`.

    Attributes:
        name: the data set's name, or the plot file's.
        counties: one row per county, sorted by `fips`: `fips, county, state, area_ha`.
        years: consecutive years, with or without plots.
        plots: `fips, year, carbon` (Mg C/ha), then those of `plot` (text, missing where a row has no
            id), `survey_weight` and `forest` that the table has. Sorted by all its columns.
        covariates: `fips, year`, then each covariate in use, in its own unit. One row for every
            county and year, sorted by `fips` and `year`, with no gaps.
        adjacency: `fips, neighbor`, each pair once; every county has a neighbour.
        simulated: whether the plots are simulated.
        notes: what the user should know about how the input was read.
        shapes: the user's own outlines as WKB in longitude and latitude, in the order of
            `counties`; None for the bundled counties.
        pool: what `carbon` holds, such as "live", "litter+soil" or "all".
        interpolated: the covariates whose yearly values are mostly interpolated.
        total_note: what should be said beside every total.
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
    pool: str = "live"
    interpolated: tuple[str, ...] = ()
    total_note: str = ""

    @property
    def covariate_names(self) -> tuple[str, ...]:
        """The covariates in use."""
        return tuple(self.covariates.columns[2:])

    def direct(self) -> pd.DataFrame:
        """The direct estimate of every county and year, from its own plots alone, in Mg C/ha.

        Columns: `fips, year, n, direct_mean, direct_se, direct_lower, direct_upper` (a 95% interval
        from Student's t with n − 1 degrees of freedom) and `direct_status`. With "no plots" all
        are undefined; with "one plot" or "identical plots", all but the mean. Otherwise it is "ok".
        """
        return direct_estimates(self, self.plots.assign(value=self.plots["carbon"], size=1.0))

    def outlines(self) -> gpd.GeoDataFrame:
        """The map, in longitude and latitude and in the order of `counties`.

        Columns: `fips, county, state, state_name, label` ("Tuolumne County, California"),
        `area_ha, geometry`.
        """
        import geopandas as gpd
        import shapely

        table = self.counties
        if self.shapes is None:
            shapes = county_shapes(table["fips"])
            state_name = table["state"].map(state_table().set_index("state")["name"])
            kind = table["fips"].map(county_table().set_index("fips")["kind"])
            name = (table["county"] + " " + kind).str.strip()
        else:
            shapes = shapely.from_wkb(self.shapes)
            state_name, name = table["state"], table["county"]
        label = name.where((state_name == "") | (state_name == name), name + ", " + state_name)
        table = table.assign(state_name=state_name, label=label)
        columns = ["fips", "county", "state", "state_name", "label", "area_ha"]
        return gpd.GeoDataFrame(table[columns], geometry=shapes, crs="EPSG:4326")

    def fingerprint(self) -> str:
        """A hash of everything that affects a fit or its labels: all but the notes."""
        labels = [self.name, bool(self.simulated), [int(year) for year in self.years]]
        if self.pool != "live" or self.interpolated or self.total_note:
            labels += [self.pool, list(self.interpolated), self.total_note]
        digest = hashlib.sha256(json.dumps(labels).encode())
        for table in (self.counties, self.plots, self.covariates, self.adjacency):
            for name, column in table.items():
                if pd.api.types.is_numeric_dtype(column):
                    values, texts = column.to_numpy(float), []
                else:
                    values, texts = pd.factorize(column)
                digest.update(json.dumps([name, len(column), list(texts)]).encode())
                digest.update(values.astype("<f8").tobytes())
        for shape in self.shapes or ():
            digest.update(shape)
        return digest.hexdigest()

    def __repr__(self) -> str:
        return (
            f"<Study {self.name!r}{' (simulated)' if self.simulated else ''}: {len(self.plots):,} plots, "
            f"{len(self.counties):,} {place_nouns(self.shapes is not None)[1]}, "
            f"{self.years[0]}–{self.years[-1]}, covariates: {', '.join(self.covariate_names) or 'none'}>"
        )


def direct_estimates(study: Study, observed: pd.DataFrame) -> pd.DataFrame:
    """`Study.direct` for any observations, `fips, year, value, size`: a mean weighted by size."""
    from scipy.special import stdtrit

    codes, seen = pd.factorize(observed["fips"])
    county = pd.Index(study.counties["fips"]).get_indexer(seen)[codes]
    cell = county * len(study.years) + observed["year"].to_numpy() - study.years[0]
    value, size, count = observed["value"], observed["size"].to_numpy(), len(study.covariates)
    ends = value.groupby(cell).agg(["min", "max"]).reindex(range(count))
    # Equal densities on unequal shares of a plot may differ in their last digit.
    varied = (ends["max"] - ends["min"] > 1e-14 * ends["max"].abs()).to_numpy()
    n, area = np.bincount(cell, minlength=count), np.where(varied, np.bincount(cell, size, count), np.nan)
    mean = np.where(varied, np.bincount(cell, size * value, count) / area, ends["min"])
    squares = np.bincount(cell, (size * (value - mean[cell])) ** 2, count)
    error = np.sqrt(squares * n / np.maximum(n - 1, 1)) / area
    sizes, size_of_cell = np.unique(n, return_inverse=True)
    margin = stdtrit(np.maximum(sizes - 1, 1), 0.975)[size_of_cell] * error
    return study.covariates[["fips", "year"]].assign(
        n=n,
        direct_mean=mean,
        direct_se=error,
        direct_lower=mean - margin,
        direct_upper=mean + margin,
        direct_status=np.select([varied, n == 0, n == 1], ["ok", "no plots", "one plot"], "identical plots"),
    )
