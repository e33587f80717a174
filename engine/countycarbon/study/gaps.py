"""The county-years that a covariate table leaves out: interpolated, taken as zero, or refused."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from countycarbon.errors import InputError
from countycarbon.formats.column_names import key
from countycarbon.geography.place_map import PlaceMap
from countycarbon.geography.states import split_list
from countycarbon.inputs.covariates import Offer
from countycarbon.messages.wording import counted, listing, option, span
from countycarbon.study.library.catalog import COVARIATES

_NEARLY_FULL = 0.8
_CANOPY = re.compile(r"(mean)?(tree|forest)?(canopy|cover|canopycover)(mean|pct|percent)?")


@dataclass(frozen=True)
class Filling:
    """The methods that `--fill` allows."""

    linear: bool = False
    zero: bool = False

    @classmethod
    def parse(cls, fill: str | Iterable[str] | None) -> "Filling":
        """From "linear", "zero" or both."""
        methods = {method.lower() for method in split_list(fill or ())}
        if unknown := sorted(methods - {"linear", "zero"}):
            raise InputError(f"--fill {listing(unknown)} is not known. Choose linear, zero or linear,zero.")
        return cls(linear="linear" in methods, zero="zero" in methods)


@dataclass(frozen=True, kw_only=True)
class Grid:
    """What a table says of one covariate in a study's counties.

    Attributes:
        chosen: the counties' positions in the place map.
        stated: the years for which the table has a cell in one of them, in order.
        known: the values by (county, stated year); NaN where there is none.
        inherited: whether the table is an earlier study's.
    """

    offer: Offer
    place_map: PlaceMap
    chosen: np.ndarray
    stated: np.ndarray
    known: np.ndarray
    inherited: bool

    def filled(self, years: np.ndarray, filling: Filling, *, summed: bool) -> tuple[np.ndarray, np.ndarray]:
        """The values by (county, year), and which are interpolated. Values to be `summed` are events."""
        values = np.full((len(self.chosen), len(years)), np.nan)
        values[:, np.isin(years, self.stated)] = self.known[:, np.isin(self.stated, years)]
        gaps = np.isnan(values)
        if not gaps.any():
            return values, gaps
        doubtful = self._measured_everywhere and not summed
        if filling.zero and self._may_be_events and not (filling.linear and doubtful):
            self._report_zeros(gaps, years, doubtful)
            return np.where(gaps, 0, values), np.zeros_like(gaps)
        hopeless = gaps & np.isnan(self.known).all(axis=1, keepdims=True)
        if hopeless.any() or not filling.linear:
            raise self._refusal(gaps, hopeless, years, filling)
        for row in np.flatnonzero(gaps.any(axis=1)):
            present = ~np.isnan(self.known[row])
            values[row] = np.interp(years, self.stated[present], self.known[row, present])
        self.offer.table.reading.notes.info(
            f"{self.offer.table.label}: filled {gaps.sum():,} of {counted(gaps.size, 'value')} of "
            f"{self.offer.name} from other years."
        )
        if self._may_be_events and not self._measured_everywhere:
            self.offer.table.reading.notes.warn(
                f"{self.offer.table.label}: {self.offer.name} has values in scattered years. "
                f"{events_advice(self.offer)}"
            )
        return values, gaps

    @property
    def _may_be_events(self) -> bool:
        return not self.inherited and not is_level(self.offer)

    @property
    def _measured_everywhere(self) -> bool:
        """Whether nearly every county has a value in the years that have any, as few events do."""
        present = ~np.isnan(self.known)
        return bool(present.sum() >= _NEARLY_FULL * len(present) * max(present.any(axis=0).sum(), 1))

    def _report_zeros(self, gaps: np.ndarray, years: np.ndarray, doubtful: bool) -> None:
        label, name, notes = self.offer.table.label, self.offer.name, self.offer.table.reading.notes
        done = f"{label}: took {gaps.sum():,} of {counted(gaps.size, 'value')} of {name} as 0 (--fill zero)."
        if doubtful:
            notes.warn(
                f"{done} But it has values nearly everywhere, as a measurement would. If its gaps are not "
                "zeros, interpolate them with --fill linear, or linear,zero beside a table of events."
            )
        else:
            notes.info(done)
        if (dated := table_years(self.offer)) is None:
            return
        first, last = dated
        for outside, edge in (
            (years[years < first], f"starts in {first}"),
            (years[years > last], f"ends in {last}"),
        ):
            if len(outside):
                notes.warn(
                    f"{label} {edge}, so {name} is not known for {span(outside[0], outside[-1])} and is "
                    "taken as 0, as if nothing happened. If something did, add it, or narrow --years."
                )

    def _refusal(
        self, gaps: np.ndarray, hopeless: np.ndarray, years: np.ndarray, filling: Filling
    ) -> InputError:
        name = self.offer.name
        row, year = np.argwhere(hopeless if hopeless.any() else gaps)[0]
        if hopeless.any():
            advice = f"It has no value in any year: add one, or leave {name} out with --use."
        elif filling.zero:
            advice = (
                f"--fill zero is for tables of events, and a gap in {name} is no zero. Add the values, "
                "interpolate them with --fill linear,zero, or narrow --years."
            )
        else:
            advice = "Add the values, interpolate with --fill linear, or narrow --years."
        if self._may_be_events and not filling.zero:
            advice += " " + events_advice(self.offer)
        more = f" (and {gaps.sum() - 1:,} more)" if gaps.sum() > 1 else ""
        return InputError(
            f"{self.offer.table.label}: {name} is missing for {self.place_map.noun} "
            f"{self.place_map.describe(self.chosen[row])} in {years[year]}{more}. {advice}"
        )


def is_level(offer: Offer) -> bool:
    """Whether its name says that every place has a value, as with canopy cover: a gap is then no zero."""
    return offer.name.casefold() in COVARIATES or bool(_CANOPY.fullmatch(key(offer.name)))


def table_years(offer: Offer) -> tuple[int, int] | None:
    """The first and last year of a covariate's whole table; None if its values hold for all years."""
    years = np.array([year for year in offer.columns if year]) if offer.year is None else offer.year
    return (int(years.min()), int(years.max())) if len(years) else None


def events_advice(offer: Offer) -> str:
    """What to do if a table with gaps is one of events."""
    lasting = (
        f", and {option('--running-total', offer.name)} if the effect lasts" if table_years(offer) else ""
    )
    return f"If the table lists only where something happened, such as fires, add --fill zero{lasting}."
