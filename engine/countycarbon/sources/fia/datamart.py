"""Fetching states' tables from FIA DataMart."""

import logging
import time
import zipfile
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from countycarbon.errors import InputError
from countycarbon.files.archives import DamagedFileError
from countycarbon.files.downloads import DownloadError, NoSuchFileError, Remote
from countycarbon.geography.bundled import state_table
from countycarbon.geography.states import parse_states, split_list
from countycarbon.messages.progress_bar import progress_bar
from countycarbon.sources.fia.importer import import_fia
from countycarbon.sources.fia.table_sets import REQUIRED

log = logging.getLogger("countycarbon")

DATAMART = "https://apps.fs.usda.gov/fia/datamart/"

_SAME_RELEASE_SECONDS = 7 * 24 * 3600


def download_fia(
    states: str | Iterable[str],
    *,
    all_intensities: bool = False,
    below_ground: bool = False,
    coordinates: bool = False,
    trust_trees: bool = False,
    refresh: bool = False,
) -> pd.DataFrame:
    """Fetch these states' tables from FIA DataMart, and import them as `import_fia` does.

    The files are kept under `home()`, and an interrupted download resumes where it stopped.

    Args:
        states: postal codes or names, or "all" for the 48 conterminous states.
        all_intensities, below_ground, coordinates, trust_trees: as for `import_fia`.
        refresh: fetch the tables again even if they are cached.

    Raises:
        InputError: a file cannot be fetched; the message has its address.
    """
    codes = _states(states)
    files = {state: _fetch_state(state, refresh=refresh) for state in codes}
    fetched_again: set[str] = set()
    while True:
        try:
            return import_fia(
                [path for paths in files.values() for path in paths],
                all_intensities=all_intensities,
                below_ground=below_ground,
                coordinates=coordinates,
                trust_trees=trust_trees,
            )
        except DamagedFileError as error:
            # Damage inside a zip shows only when it is read.
            state = next(state for state, paths in files.items() if error.path in paths)
            if state in fetched_again:
                address = _remote(error.path.stem).address
                raise InputError(f"{error} It came from {address}. {_on_disk(state)}") from error
            log.warning("%s is damaged, so the tables of %s are fetched again.", error.path, state)
            fetched_again.add(state)
            files[state] = _fetch_state(state, refresh=True)


def _states(states: str | Iterable[str]) -> list[str]:
    names = split_list(states)
    codes = list(state_table().state) if "all" in map(str.lower, names) else parse_states(names)
    if codes == ["DC"] or not codes:
        raise InputError("Name the states to download, as in RI CT, or all. DC has no FIA tables.")
    return [code for code in codes if code != "DC"]


def _fetch_state(state: str, *, refresh: bool) -> list[Path]:
    """Local copies of a state's tables, all from one release as far as their dates tell."""
    # SURVEY comes first, so that when the others are cached it has been asked for.
    remotes = {table: _remote(f"{state}_{table}") for table in ("SURVEY", *REQUIRED)}
    cached = {table: path for table, remote in remotes.items() if (path := remote.cached())}
    dates = {table: path.stat().st_mtime for table, path in cached.items()}
    if not refresh and set(REQUIRED) <= set(cached):
        oldest, newest = min(dates[table] for table in REQUIRED), max(dates.values())
        if newest - oldest < _SAME_RELEASE_SECONDS:
            day = time.strftime("%Y-%m-%d", time.localtime(oldest))
            log.info("%s: using the tables downloaded on %s; --refresh fetches them again.", state, day)
            return list(cached.values())
    paths = []
    for table, remote in remotes.items():
        stale = time.time() - dates.get(table, 0) > _SAME_RELEASE_SECONDS
        try:
            paths.append(_fetch(remote, refresh=refresh or (table in cached and stale)))
        except DownloadError as error:
            if table in REQUIRED or not isinstance(error, NoSuchFileError):
                raise InputError(f"{error} {_on_disk(state)}") from error
    log.info("%s: %d tables, %.1f MB.", state, len(paths), sum(path.stat().st_size for path in paths) / 1e6)
    return paths


def _fetch(remote: Remote, *, refresh: bool) -> Path:
    with progress_bar(Path(remote.name).name, in_bytes=True) as advance:
        return remote.fetch(refresh=refresh, progress=advance)


def _remote(stem: str) -> Remote:
    return Remote(f"fia/CSV/{stem}.zip", f"{DATAMART}CSV/{stem}.zip", _zip_defect)


def _zip_defect(path: Path) -> str | None:
    try:
        with zipfile.ZipFile(path) as archive:
            if any(name.lower().endswith(".csv") for name in archive.namelist()):
                return None
        return "the zip holds no CSV file"
    except (zipfile.BadZipFile, OSError):
        return "it is cut off, or a web page and not a zip file"


def _on_disk(state: str) -> str:
    return (
        f"Run this again later: what has arrived is kept. Or save {state}_CSV.zip or "
        f"SQLite_FIADB_{state}.zip from {DATAMART} in a folder and run: "
        "countycarbon import-fia FOLDER --out plots.csv"
    )
