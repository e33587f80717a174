"""A library covariate's value in every county and year of a study."""

import numpy as np
import pandas as pd

from countycarbon.geography.place_map import bundled_map
from countycarbon.messages.notes import Notes
from countycarbon.messages.wording import listing
from countycarbon.sources.fia.stages import Progress
from countycarbon.study.library.catalog import COVARIATES, library_mark
from countycarbon.study.library.tables import published

_PLANNING_REGION = {
    "09001": "09190",  # Fairfield: Western Connecticut
    "09003": "09110",  # Hartford: Capitol
    "09005": "09160",  # Litchfield: Northwest Hills
    "09007": "09130",  # Middlesex: Lower Connecticut River Valley
    "09009": "09170",  # New Haven: South Central Connecticut
    "09011": "09180",  # New London: Southeastern Connecticut
    "09013": "09110",  # Tolland: Capitol
    "09015": "09150",  # Windham: Northeastern Connecticut
}
"""For each of Connecticut's counties, the planning region that holds most of it."""


def library_values(
    name: str, chosen: np.ndarray, years: np.ndarray, notes: Notes, progress: Progress | None
) -> np.ndarray:
    """The values by (county, year), for the `chosen` positions among the bundled counties."""
    table, entry = published(name, progress), COVARIATES[name]
    known = _by_county(name, table, chosen, notes)
    notes.info(f"{library_mark(name)}. {entry.source} Credit: {entry.credit}.")
    if not entry.interpolated:
        return np.repeat(known, len(years), axis=1)
    stated = table.columns.to_numpy(int)
    before, after = years[0] < stated[0], years[-1] > stated[-1]
    held = " and ".join([f"before {stated[0]}"] * int(before) + [f"after {stated[-1]}"] * int(after))
    notes.warn(
        f"{name} is interpolated from {listing(stated)}{f', and held level {held}' if held else ''}. It "
        "shows where forest is, not when it changed: a fire or harvest is spread over ten years."
    )
    return np.array([np.interp(years, stated, row) for row in known])


def _by_county(name: str, table: pd.DataFrame, chosen: np.ndarray, notes: Notes) -> np.ndarray:
    """The table's columns for the chosen counties, with stand-ins for those that it lacks."""
    place_map = bundled_map()
    fips, table = place_map.table["fips"], table.dropna()
    stand_in = fips.where(fips.isin(table.index), fips.replace(_PLANNING_REGION))
    values = table.reindex(stand_in).to_numpy(float, copy=True)
    lacking = np.flatnonzero(np.isnan(values[:, 0]))
    if len(regional := np.setdiff1d(chosen[(stand_in != fips).to_numpy()[chosen]], lacking)):
        notes.warn(
            f"{name} is approximate in Connecticut ({place_map.count(len(regional))}): the source has "
            "planning regions, and each county takes the value of the region that holds most of it."
        )
    if len(guessed := np.intersect1d(lacking, chosen)):
        values[lacking] = _from_neighbors(values, lacking, place_map.pairs)
        notes.warn(
            f"The library's source has no {name} for {listing(map(place_map.describe, guessed))}, so the "
            "mean of the neighbouring counties stands in. For measured values, give them with --covariates."
        )
    return values[chosen]


def _from_neighbors(values: np.ndarray, lacking: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Values for the `lacking` rows such that each is the mean of its neighbours, lacking or not."""
    one, other = np.concatenate([pairs, pairs[:, ::-1]]).T
    touches = np.array([np.bincount(other[one == row], minlength=len(values)) for row in lacking])
    system = np.diag(touches.sum(axis=1)) - touches[:, lacking]
    return np.linalg.solve(system, touches @ np.nan_to_num(values))
