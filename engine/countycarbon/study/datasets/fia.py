"""Any states' plots from FIA DataMart, imported once and kept in the home folder."""

import hashlib
import logging
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from countycarbon.errors import InputError
from countycarbon.files.atomic import replacing
from countycarbon.files.downloads import writable_cache
from countycarbon.files.locations import home
from countycarbon.formats.reader import read_table
from countycarbon.formats.table import Reading, Table
from countycarbon.geography.bundled import state_table
from countycarbon.geography.place_map import PlaceMap, bundled_map
from countycarbon.geography.states import parse_states
from countycarbon.inputs.plots import read_plots
from countycarbon.messages.notes import Notes
from countycarbon.messages.wording import counted
from countycarbon.sources.fia.datamart import download_fia
from countycarbon.sources.fia.stages import Progress
from countycarbon.study.datasets.thin_years import within_full_years
from countycarbon.study.origin import Origin
from countycarbon.version import __version__

log = logging.getLogger("countycarbon")

_ACCOUNT = {"report", "warnings", "downloaded"}


def fia_states(states: list[str] | None) -> list[str]:
    """The postal codes of the states asked for, in alphabetical order."""
    if not states:
        raise InputError("--dataset fia needs --states, as in --states RI or --states ND,SD.")
    if "all" in map(str.lower, states):
        return sorted(set(state_table()["state"]) - {"DC"})
    return sorted(parse_states(states))


def fia_origin(
    states: list[str],
    reading: Reading,
    *,
    pool: str,
    years: tuple[int, int] | None,
    refresh: bool,
    progress: Progress | None,
) -> Origin:
    """The plots of these states, with canopy cover; without `years`, less the thin years at either end."""
    plots = None if refresh else _kept(states, pool)
    fresh = plots is None
    if plots is None:
        plots = _imported(states, pool, refresh, progress)
    else:
        log.info("%s", plots.attrs["report"])
    name, notes, account = _name(states), reading.notes, plots.attrs
    for warning in account["warnings"]:
        notes.warn(warning, logged=fresh)
    notes.info(
        f"FIA's tables were downloaded on {account['downloaded']}; --refresh downloads them again. Credit: "
        "USDA Forest Service, Forest Inventory and Analysis."
    )
    plots = within_full_years(_in_counties(plots, name, notes), years, notes)
    # The user's options for reading concern their own tables.
    table = replace(read_table(plots, "plots", Reading(notes=notes)), label=name)
    place_map = bundled_map()
    return Origin(
        name=name,
        place_map=place_map,
        plots=read_plots(table, place_map, states, None, False),
        pairs=place_map.pairs,
        whole_states=True,
        defaults=("tcc",),
        report=account["report"],
    )


def _name(states: list[str]) -> str:
    names = state_table().set_index("state")["name"][states].tolist()
    if len(states) > 8:
        return f"{len(states)} states (FIA)"
    *others, last = names if len(states) <= 3 else states
    return f"{', '.join(others)} and {last} (FIA)" if others else f"{last} (FIA)"


def _in_counties(plots: pd.DataFrame, name: str, notes: Notes) -> pd.DataFrame:
    """The plots without coordinates, those filed under Connecticut's planning regions put in counties."""
    regional, fips = plots["fips"].between("09110", "09190"), plots["fips"].copy()
    if regional.any():
        from countycarbon.cells.points import locate

        connecticut = PlaceMap(bundled_map().table.query("state == 'CT'"), np.empty((0, 2), int))
        table = Table(frame=plots[regional], label=name, reading=Reading())
        position = locate(table, "longitude", "latitude", connecticut)
        fips[regional] = connecticut.table["fips"].to_numpy()[position]
        notes.warn(
            f"FIA files {counted(regional.sum(), 'plot')} of Connecticut under planning regions. They were "
            "put in counties by their public coordinates, which are off by up to 1.6 km."
        )
    return plots.assign(fips=fips).drop(columns=["longitude", "latitude"], errors="ignore")


def _imported(states: list[str], pool: str, refresh: bool, progress: Progress | None) -> pd.DataFrame:
    plots = download_fia(states, pool=pool, coordinates="CT" in states, refresh=refresh, progress=progress)
    plots.attrs["version"] = __version__
    target = writable_cache() / _file_name(states, pool)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with replacing(target) as scratch:
            plots.to_parquet(scratch)
    except (OSError, InputError) as error:
        log.warning("The imported plots are not kept for next time: %s", error)
    return plots


def _kept(states: list[str], pool: str) -> pd.DataFrame | None:
    """An earlier import by this release, unless it is damaged or a table has been downloaded since."""
    newest = max((path.stat().st_mtime for path in _zips(states)), default=0)
    for folder in _folders():
        path = folder / _file_name(states, pool)
        with suppress(OSError, ValueError):
            if path.stat().st_mtime >= newest:
                plots = pd.read_parquet(path)
                if plots.attrs.get("version") == __version__ and plots.attrs.keys() >= _ACCOUNT:
                    return plots
    return None


def _file_name(states: list[str], pool: str) -> str:
    codes = "-".join(states)
    stem = codes if len(states) <= 8 else hashlib.sha256(codes.encode()).hexdigest()[:16]
    return f"fia/plots/{stem}_{pool}.parquet"


def _zips(states: list[str]) -> list[Path]:
    return [
        path for folder in _folders() for state in states for path in folder.glob(f"fia/CSV/{state}_*.zip")
    ]


def _folders() -> list[Path]:
    return list(dict.fromkeys([writable_cache(), home() / "downloads"]))
