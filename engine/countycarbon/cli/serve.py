"""`countycarbon serve`: the dashboard."""

import logging
import sys
from pathlib import Path
from typing import Annotated

import typer

from countycarbon.cli.study_options import POOL_HELP, REFRESH_HELP, StudyOptions
from countycarbon.errors import InputError
from countycarbon.files.locations import home


def command(
    dataset: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Open on fia (with --states), california or conus-simulated.",
            show_default=False,
        ),
    ] = None,
    states: Annotated[
        list[str] | None,
        typer.Option(metavar="RI,CT", help="With --dataset fia, the states to fetch.", show_default=False),
    ] = None,
    pool: Annotated[
        list[str] | None, typer.Option(metavar="a,b|all", help=POOL_HELP, show_default=False)
    ] = None,
    refresh: Annotated[bool, typer.Option("--refresh", help=REFRESH_HELP)] = False,
    fit: Annotated[
        list[Path] | None,
        typer.Option("--fit", metavar="FIT", help="Show a saved fit; repeat for more.", show_default=False),
    ] = None,
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any free port.")] = 5006,
    address: Annotated[
        str, typer.Option(metavar="HOST", help="Where to listen; 0.0.0.0 lets other computers in.")
    ] = "localhost",
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open a browser.")] = False,
    read_only: Annotated[bool, typer.Option("--read-only", help="Refuse uploads and refits.")] = False,
    cache_limit: Annotated[
        float,
        typer.Option(metavar="GB", help="The most disk space for fits and added states. Named fits stay."),
    ] = 5,
    prefix: Annotated[
        str, typer.Option(metavar="PATH", help="The path under which a proxy shows the dashboard.")
    ] = "",
    allow_websocket_origin: Annotated[
        list[str] | None,
        typer.Option(
            metavar="HOST[:PORT]", help="The host in visitors' address bars; repeatable.", show_default=False
        ),
    ] = None,
    basic_auth: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help='Ask for a login; the file holds {"user": "password"}.', show_default=False
        ),
    ] = None,
) -> None:
    """Open the dashboard in a browser.

    It opens on the first saved fit, or else on the real California plots. If those cannot be
    downloaded, it shows simulated data and says so. Ctrl-C stops it.

    Example:
        countycarbon serve
        countycarbon serve --dataset fia --states RI
        countycarbon serve --fit oregon.nc --read-only --port 8000
    """
    if not cache_limit > 0:
        raise InputError(f"--cache-limit must be a number of gigabytes above 0, not {cache_limit:g}.")
    if dataset != "fia" and (states or pool or refresh):
        raise InputError("--states, --pool and --refresh say what to download, and go with --dataset fia.")
    if refresh:
        StudyOptions(dataset=dataset, states=states, pool=pool, use=["none"], refresh=True).load()

    from countycarbon_dashboard.backend.settings import Settings
    from countycarbon_dashboard.server import Listener, serve

    log = _start_log()

    def announce(url: str) -> None:
        log.info("County Carbon is at %s%s. Ctrl-C stops it.", url, " (read-only)" * read_only)
        log.info("Fits are kept in %s, up to %g GB", home() / "fits", cache_limit)

    serve(
        Settings(
            dataset=dataset,
            states=tuple(states or ()),
            pool=",".join(pool) if pool else None,
            files=tuple(fit or ()),
            read_only=read_only,
            cache_limit=cache_limit,
        ),
        Listener(
            address=address, port=port, prefix=prefix, origins=allow_websocket_origin or (), users=basic_auth
        ),
        browse=not no_browser,
        announce=announce,
    )
    log.info("Stopped")


def _start_log() -> logging.Logger:
    """One dated line for each of the server's events, and for any library's warning."""
    logging.basicConfig(
        stream=sys.stderr,
        format="%(asctime)s %(levelname)s %(message)s",
        datefmt="%Y-%m-%d %H:%M:%S",
        level=logging.WARNING,
        force=True,
    )
    library = logging.getLogger("countycarbon")
    library.handlers.clear()
    library.propagate = True
    library.setLevel(logging.WARNING)
    log = logging.getLogger("countycarbon.server")
    log.setLevel(logging.INFO)
    return log
