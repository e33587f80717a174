"""What must be said wherever a fit's numbers are shown."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from countycarbon.geography.bundled import county_table
from countycarbon.responses import Quantity, place_nouns
from countycarbon.study.calendar import uneven_years
from countycarbon.study.library.catalog import COVARIATES, Covariate, is_from_library
from countycarbon.study.observations import observed
from countycarbon.study.study import Study


@dataclass(frozen=True, eq=False)
class Labels:
    """A fit's study and settings, and what follows from them without its draws."""

    study: Study
    settings: Mapping[str, Any]

    @property
    def quantity(self) -> Quantity:
        """What is estimated."""
        return Quantity(self.settings.get("response", "carbon"), self.study.pool)

    @cached_property
    def observed(self) -> pd.DataFrame:
        """The plots' `observations`, in the unit of the estimates."""
        return observed(self.study, self.quantity.response)

    @cached_property
    def uneven_years(self) -> list[tuple[str, int]]:
        """The states and years whose visits are lopsided."""
        return uneven_years(self.study)

    @cached_property
    def borrowed(self) -> np.ndarray | None:
        """For carbon on forest land, whether each county has no forest plot in it or next to it."""
        if self.quantity.response != "forest-carbon":
            return None
        forested, pairs = self.observed["fips"].unique(), self.study.adjacency
        near = pairs[pairs.isin(list(forested)).any(axis=1)].to_numpy().ravel()
        return ~self.study.counties["fips"].isin([*forested, *near]).to_numpy()

    @property
    def caveats(self) -> tuple[str, ...]:
        """The sentences that belong beside every result."""
        scaled = self.settings.get("scaled")
        return (*self.quantity.caveats, *([scaled["sentence"]] if scaled else []))

    @property
    def borrowed_note(self) -> str:
        """What to say of the counties whose figure is borrowed, if there are any."""
        if self.borrowed is None or not (count := int(self.borrowed.sum())):
            return ""
        places = place_nouns(self.study.shapes is not None)[count > 1]
        return (
            f"The figure is borrowed from farther away for {count:,} {places} with no forest plot in or "
            f"next to {'them' if count > 1 else 'it'}."
        )

    @property
    def total_note(self) -> str:
        """The study's note, which is about totals of carbon as its plots give them."""
        scaled = self.settings.get("scaled")
        as_measured = not scaled or scaled["unscaled"]
        return self.study.total_note if self.quantity.total == "carbon" and as_measured else ""

    def known_covariate(self, name: str) -> Covariate | None:
        """The library's description, unless this is a user's covariate that may have another unit."""
        entry, study = COVARIATES.get(name), self.study
        if entry is None or name == "tcc":  # Canopy cover is in percent wherever it comes from.
            return entry
        if name == "elevation":
            bundled = study.covariates["fips"].map(county_table().set_index("fips")[name])
            return entry if np.allclose(bundled.to_numpy(float), study.covariates[name]) else None
        return entry if is_from_library(name, study.notes) else None
