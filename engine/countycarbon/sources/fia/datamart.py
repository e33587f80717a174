"""Fetching states' tables from FIA DataMart."""

import logging
import shutil
import time
import zipfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import pandas as pd

from countycarbon.errors import InputError
from countycarbon.files.archives import DamagedFileError
from countycarbon.files.downloads import (
    CannotKeepError,
    DownloadError,
    NoSuchFileError,
    Remote,
    changed_at,
    writable_cache,
)
from countycarbon.geography.bundled import state_table
from countycarbon.geography.states import parse_states, split_list
from countycarbon.sources.fia.importer import import_fia
from countycarbon.sources.fia.recipe import chosen_pools, needed_tables
from countycarbon.sources.fia.stages import Progress, stage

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
    pool: str | Iterable[str] = "live",
    max_bytes: int | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Fetch these states' tables from FIA DataMart, and import them as `import_fia` does.

    The files are kept under `home()`, and an interrupted download resumes where it stopped.

    Args:
        states: postal codes or names, or "all" for the 48 conterminous states.
        all_intensities, below_ground, coordinates, trust_trees, pool: as for `import_fia`.
        refresh: fetch the tables again even if they are cached.
        max_bytes: refuse to download more than this. Free disk is checked in any case.
        progress: called with `(stage, done, total)`. The stage "Downloading" counts bytes, and is
            announced before any is fetched. Raising cancels, and removes the file under way.

    Returns:
        The plot table. `attrs["downloaded"]` is the day on which the oldest of its tables was fetched.

    Raises:
        InputError: a file cannot be fetched; the message has its address, and starts with
            "FIA DataMart" if the fault lies there or on the way.
    """
    codes = _states(states)
    pools = chosen_pools(pool, below_ground=below_ground)
    fetch = partial(_fetch, needed=needed_tables(pools), max_bytes=max_bytes, progress=progress)
    files = fetch(codes, refresh=refresh)
    fetched_again: set[str] = set()
    while True:
        try:
            paths = [path for paths in files.values() for path in paths]
            plots = import_fia(
                paths,
                all_intensities=all_intensities,
                coordinates=coordinates,
                trust_trees=trust_trees,
                pool=pools,
                progress=progress,
            )
            plots.attrs["downloaded"] = _day(min(path.stat().st_mtime for path in paths))
            return plots
        except DamagedFileError as error:
            # Damage inside a zip shows only when it is read.
            state = next(state for state, paths in files.items() if error.path in paths)
            if state in fetched_again:
                address = _remote(error.path.stem).address
                raise InputError(f"{error} It came from {address}. {_on_disk(state)}") from error
            log.warning("%s is damaged, so the tables of %s are fetched again.", error.path, state)
            fetched_again.add(state)
            files |= fetch([state], refresh=True)


def _states(states: str | Iterable[str]) -> list[str]:
    names = split_list(states)
    codes = list(state_table().state) if "all" in map(str.lower, names) else parse_states(names)
    if codes == ["DC"] or not codes:
        raise InputError("Name the states to download, as in RI CT, or all. DC has no FIA tables.")
    return [code for code in codes if code != "DC"]


def _fetch(
    states: Sequence[str],
    *,
    needed: Sequence[str],
    refresh: bool,
    max_bytes: int | None,
    progress: Progress | None,
) -> dict[str, list[Path]]:
    """Local copies of each state's tables."""
    files: dict[str, list[Path]] = {}
    wanted: dict[str, float | None] = {}
    for state in states:
        files[state], lacking = _in_cache(state, needed, refresh=refresh)
        wanted |= lacking
    if not wanted:
        return files
    nearby = _remote(next(iter(wanted))).in_folder
    room = _Room(dict.fromkeys(wanted, 0) if nearby else _sizes(list(wanted), progress), max_bytes)
    with stage("Downloading", None if nearby else progress, in_bytes=True) as advance:

        def tell(stem: str, done: int, size: int | None) -> None:
            advance(*room.note(stem, done, size))

        advance(0, sum(room.sizes.values()))
        for stem, replaces in wanted.items():
            state, table = stem.split("_")
            remote = _remote(stem)
            try:
                # Another process may have replaced it meanwhile.
                again = replaces is not None and changed_at(remote.cached()) == replaces
                path = remote.fetch(refresh=again, progress=partial(tell, stem))
            except DownloadError as error:
                if table in needed or not isinstance(error, NoSuchFileError):
                    raise _explained(error, state) from error
            else:
                files[state].append(path)
                if not nearby:
                    tell(stem, path.stat().st_size, path.stat().st_size)
    for state in dict.fromkeys(stem[:2] for stem in wanted):
        size = sum(path.stat().st_size for path in files[state])
        log.info("%s: %d tables, %s.", state, len(files[state]), _megabytes(size))
    return files


def _in_cache(
    state: str, needed: Sequence[str], *, refresh: bool
) -> tuple[list[Path], dict[str, float | None]]:
    """A state's cached tables that are of one release as far as their dates tell, and those to fetch.

    The latter go by the stem of their name, with the date of the cached copy that they replace.
    """
    # SURVEY comes first, so that when the others are cached it has been asked for.
    stems = [f"{state}_{table}" for table in ("SURVEY", *needed)]
    cached = {stem: path for stem in stems if (path := _remote(stem).cached())}
    dates = {stem: path.stat().st_mtime for stem, path in cached.items()}
    if not refresh and set(stems[1:]) <= set(cached):
        oldest = min(dates[stem] for stem in stems[1:])
        if max(dates.values()) - oldest < _SAME_RELEASE_SECONDS:
            log.info(
                "%s: using the tables downloaded on %s; --refresh fetches them again.", state, _day(oldest)
            )
            return list(cached.values()), {}
    fresh = [] if refresh else [stem for stem in dates if time.time() - dates[stem] < _SAME_RELEASE_SECONDS]
    return [cached[stem] for stem in fresh], {stem: dates.get(stem) for stem in stems if stem not in fresh}


def _sizes(stems: Sequence[str], progress: Progress | None) -> dict[str, int]:
    """The size of each file, or 0 where it is not told. An outage is left for the download to report."""
    sizes = dict.fromkeys(stems, 0)
    with stage("Checking sizes", progress) as advance, suppress(DownloadError):
        for done, stem in enumerate(stems):
            advance(done, len(stems))
            sizes[stem] = _remote(stem).size() or 0
    return sizes


class _Room:
    """The sizes of the files to download, refused whenever they are found not to fit."""

    def __init__(self, sizes: dict[str, int], max_bytes: int | None) -> None:
        self.sizes, self._done, self._max_bytes = sizes, dict.fromkeys(sizes, 0), max_bytes
        self._check()

    def note(self, stem: str, done: int, size: int | None) -> tuple[int, int]:
        """Take in how far one file has come; return how far all have, and their size."""
        self._done[stem] = done
        if max(done, size or 0) > self.sizes[stem]:
            self.sizes[stem] = max(done, size or 0)
            self._check()
        return sum(self._done.values()), sum(self.sizes.values())

    def _check(self) -> None:
        total = sum(self.sizes.values())
        if self._max_bytes is not None and total > max(self._max_bytes, 0):
            raise InputError(
                f"The tables to download take at least {_megabytes(total)}, and the limit is "
                f"{_megabytes(max(self._max_bytes, 0))}. Choose fewer states, or raise the limit."
            )
        left = total - sum(self._done.values())
        if left and left > (free := shutil.disk_usage(writable_cache()).free):
            raise InputError(
                f"The tables to download need {_megabytes(left)}, and {writable_cache()} has "
                f"{_megabytes(free)} free. Make room, or set COUNTYCARBON_HOME to a larger disk."
            )


def _explained(error: DownloadError, state: str) -> InputError:
    if isinstance(error, CannotKeepError):
        return InputError(str(error))
    absent = isinstance(error, NoSuchFileError)
    what = f"does not offer the tables of {state} now" if absent else "is down or cannot be reached"
    return InputError(f"FIA DataMart {what}. {error} {_on_disk(state)}")


def _megabytes(size: int) -> str:
    return f"{size / 1e6:,.{1 if size >= 1e6 else 3}f} MB"


def _day(seconds: float) -> str:
    return time.strftime("%Y-%m-%d", time.localtime(seconds))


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
