"""What one visitor is looking at, frozen, with a default for everything they have left open."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from countycarbon import Fit
from countycarbon_dashboard import wording
from countycarbon_dashboard.prepared import evidence, layers, tables
from countycarbon_dashboard.prepared.basemap import Basemap, basemap
from countycarbon_dashboard.prepared.layers import Layer, LayerOptions

MOST_IN_FIGURE = 5


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Pages and downloads both draw from a selection, so they show the same numbers.

    Attributes:
        picked: the counties that the visitor has chosen, in that order.
        maps: the keys of Explore's three layers.
        yearly_map: the key of the layer on All years.
    """

    fit: Fit
    state: str
    units: str
    year: int
    period: tables.Period
    threshold: float
    picked: tuple[str, ...]
    maps: tuple[str, ...]
    yearly_map: str

    @property
    def basemap(self) -> Basemap:
        """The areas on the maps."""
        return basemap(self.fit.study, self.state)

    @property
    def years(self) -> tuple[int, ...]:
        """The fitted years."""
        return self.fit.study.years

    @property
    def year_index(self) -> int:
        """The chosen year's place among them."""
        return self.years.index(self.year)

    @property
    def unit(self) -> str:
        """The unit of the estimates."""
        return self.fit.quantity.unit(self.units)

    @property
    def counties(self) -> tuple[str, ...]:
        """The counties in the figure: those picked first, or else the one with the largest total."""
        return self.picked[:MOST_IN_FIGURE] or (tables.largest_stock(self.fit, self.state),)

    @property
    def region(self) -> tuple[str, ...]:
        """The counties to add up: those picked, or else all on the map."""
        return tuple(sorted(self.picked) or self.basemap.fips)

    @property
    def region_name(self) -> str:
        """What to call them."""
        study, states = self.fit.study, self.basemap.state_names
        if len(self.picked) == 1:
            return self.name(self.picked[0])
        if self.picked:
            return f"{len(self.picked):,} picked {wording.areas(study)}"
        if len(states) == 1 and all(self.basemap.states):
            return next(iter(states.values()))
        return f"All {len(self.basemap.fips):,} {wording.areas(study)}"

    @property
    def stamp(self) -> str:
        """The line under a figure that says what it was made from."""
        source = [
            wording.study_title(self.fit.study),
            wording.subject(self.fit),
            wording.MODELS[self.fit.model],
        ]
        return " · ".join([*source, *(caveat.upper() for caveat in wording.caveats(self.fit))])

    @property
    def total_note(self) -> str:
        """What must be said beside a total."""
        return tables.summary(self.fit)["total_note"]

    @property
    def region_notes(self) -> list[str]:
        """The footnotes to the region's figures."""
        notes = self.notes(self.region, totals=True)
        if count := self.borrowed(self.region):
            areas = wording.areas(self.fit.study, count)
            notes.append(f"The figure is borrowed for {count:,} {areas} with no forest plot nearby.")
        return notes

    def layer(self, key: str) -> Layer:
        """A layer of the maps."""
        return layers.layer(self.fit, key, LayerOptions(self.state, self.units, self.period, self.threshold))

    def label(self, fips: str) -> str:
        """A county's name, with its state's code."""
        return self.basemap.labels[self.basemap.position[fips]]

    def name(self, fips: str) -> str:
        """A county's name in full."""
        return self.basemap.names[self.basemap.position[fips]]

    def estimates(self, fips: str) -> dict[str, np.ndarray]:
        """A county's columns of `Fit.estimates`, by year."""
        row = self._row(fips)
        return {name: values[row] for name, values in tables.estimates(self.fit, self.units).items()}

    def trend(self, fips: str) -> dict[str, Any] | None:
        """A county's row of `Fit.trends`; None in a fit of one year."""
        if len(self.years) == 1:
            return None
        return tables.trends(self.fit, self.period, self.units).iloc[self._row(fips)].to_dict()

    def stocks(self, counties: tuple[str, ...]) -> dict[str, np.ndarray]:
        """The columns of `Fit.regions` for some counties together, by year."""
        return tables.region(self.fit, counties, self.units)

    def region_trend(self) -> dict[str, Any] | None:
        """The region's row of `Fit.region_trends`; None in a fit of one year."""
        if len(self.years) == 1 or len(self.region) == 1:
            return self.trend(self.region[0])
        return tables.region_trend(self.fit, self.region, self.period, self.units)

    def lopsided(self, counties: Iterable[str]) -> evidence.Lopsided:
        """The lopsided years of some counties' states."""
        areas = self.basemap
        return evidence.lopsided(self.fit, areas.states[[areas.position[fips] for fips in counties]])

    def notes(self, counties: Iterable[str], *, totals: bool = False) -> list[str]:
        """The footnotes to some counties' figures: † goes with trends, and ‡ with totals."""
        lopsided = evidence.lopsided_note(self.fit, self.lopsided(counties))
        notes = [f"†\N{NO-BREAK SPACE}{lopsided}"] * bool(lopsided) + evidence.model_notes(self.fit)
        return notes + [f"‡\N{NO-BREAK SPACE}{self.total_note}"] * bool(totals and self.total_note)

    def borrowed(self, counties: Iterable[str]) -> int:
        """How many of some counties have borrowed estimates."""
        return len(set(tables.summary(self.fit)["borrowed"]).intersection(counties))

    def _row(self, fips: str) -> int:
        return int(self.basemap.rows[self.basemap.position[fips]])
