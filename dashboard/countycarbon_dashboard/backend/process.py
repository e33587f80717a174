"""The one registry of this process, under `countycarbon serve` and `panel serve` alike."""

import argparse
import atexit
import logging
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path

# xarray and the library import these on first use. Two threads that do so at once can find them half loaded.
import dask.array  # noqa: F401
import panel as pn
import scipy.special  # noqa: F401

from countycarbon import Fit, InputError
from countycarbon_dashboard.backend.access import Backend
from countycarbon_dashboard.backend.additions import Additions
from countycarbon_dashboard.backend.identity import COOKIE, Identity
from countycarbon_dashboard.backend.registry import Registry
from countycarbon_dashboard.backend.settings import Settings

_log = logging.getLogger("countycarbon.server")
_started: list[tuple[Registry, Additions]] = []
_starting = threading.Lock()


def start(settings: Settings, prepare: Callable[[Fit], object]) -> None:
    """Set up the registry, and get the default fit ready in the background."""
    made = Registry(settings, prepare)
    _started.append((made, Additions(made)))
    atexit.register(registry().queue.stop)
    threading.Thread(target=_warm_up, args=(Backend(*_started[-1], Identity()),), daemon=True).start()


def registry() -> Registry:
    """The registry that `start` has set up."""
    return _started[-1][0]


def connect(prepare: Callable[[Fit], object]) -> Backend:
    """The backend for the visitor whose page is being built."""
    with _starting:  # Bokeh may build several visitors' pages at once, on threads.
        if not _started:
            start(_panel_settings(), prepare)
    # Where Panel admits guests they all have one name, so their browsers tell them apart.
    user = pn.state.user if pn.config.cookie_secret and pn.state.user != "guest" else None
    _log.info("A visitor opened the dashboard%s", f" as {user!r}" if user else "")
    return Backend(*_started[-1], Identity(user, pn.state.cookies.get(COOKIE, "")))


def _warm_up(backend: Backend) -> None:
    """Ask as a visitor would, until the default fit is open or being made. Then get ready for refits."""
    while (default := backend.resolve()).status and not default.study:
        time.sleep(0.1)
    if not backend.read_only:
        registry().queue.keep_warm()


def _panel_settings() -> Settings:
    """The options after `panel serve dashboard --args`, which Bokeh puts in `sys.argv` for the app."""
    parser = argparse.ArgumentParser(add_help=False, exit_on_error=False)
    parser.add_argument("--dataset")
    parser.add_argument("--states", action="append", default=[])
    parser.add_argument("--pool")
    parser.add_argument("--fit", type=Path, action="append", default=[])
    parser.add_argument("--read-only", action="store_true")
    parser.add_argument("--cache-limit", type=float, default=Settings.cache_limit)
    given, unknown = parser.parse_known_args(sys.argv[1:])
    if unknown:
        raise InputError(f"The dashboard has no option {unknown[0]}. {parser.format_usage()}")
    return Settings(
        dataset=given.dataset,
        states=tuple(name for names in given.states for name in names.split(",")),
        pool=given.pool,
        files=tuple(given.fit),
        read_only=given.read_only,
        cache_limit=given.cache_limit,
    )
