"""The `countycarbon` command. Each subcommand is the function `command` of its own module."""

import gc
import inspect
import io
import logging
import os
import re
import signal
import sys
import time
from contextlib import suppress
from importlib import import_module
from typing import Annotated

import typer

from countycarbon.errors import InputError
from countycarbon.files.windows import expanded
from countycarbon.version import __version__

COMMANDS = ("serve", "fit", "export", "summary", "compare", "import_fia", "download", "zonal", "simulate")
BAD_INPUT = 2
INTERRUPTED = 130


def main() -> None:
    """Run the command line of this process, and exit."""
    _choose_encodings()
    endings = _Endings()
    # After Ctrl-C, the process that tidies up behind workers would report doing so.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
    logger = logging.getLogger("countycarbon")
    logger.addHandler(_Messages())
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        application()(expanded(sys.argv[1:]), prog_name="countycarbon")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        endings.leave_at_once()
    except SystemExit as ending:
        if ending.code == INTERRUPTED:
            endings.leave_at_once()
        # Spares the exiting interpreter a last search for cycles among all its objects.
        gc.freeze()
        raise


def application() -> typer.Typer:
    """The Typer application with every subcommand."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback(help=_help(_root))(_root)
    for name in COMMANDS:
        command = import_module(f"{__name__}.{name}").command
        app.command(name.replace("_", "-"), help=_help(command))(command)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        print(f"countycarbon {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """County forest carbon, its trend and its uncertainty, from inventory plots.

    Example:
        countycarbon fit --dataset california --out california.nc
        countycarbon serve --fit california.nc
    """


def _help(command: object) -> str:
    """A docstring in which the paragraphs with examples are marked not to be wrapped."""
    paragraphs = (inspect.getdoc(command) or "").split("\n\n")
    example = re.compile(r"^(?!\x08)(?=.*^\s*(\$ )?countycarbon )", re.MULTILINE | re.DOTALL)
    return "\n\n".join(f"\b\n{text}" if example.match(text) else text for text in paragraphs)


def _choose_encodings() -> None:
    """Write UTF-8 to files and pipes, where Windows would take a code page without μ or many names."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            as_it_is = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if as_it_is else "utf-8", errors="backslashreplace")


class _Endings:
    """Makes `kill`, a closed terminal and Ctrl-Break unwind as Ctrl-C does, which removes partial files."""

    def __init__(self) -> None:
        self._received: int | None = None
        self._next = 0.0
        for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
            # No system has all three, and `nohup` asks to ignore one.
            if (number := getattr(signal, name, None)) and signal.getsignal(number) == signal.SIG_DFL:
                signal.signal(number, self._interrupt)

    def leave_at_once(self) -> None:
        """End after unwinding, by the signal that asked for it. A compiling thread is not waited for."""
        with suppress(OSError):
            print("Interrupted.", file=sys.stderr, flush=True)
            sys.stdout.flush()
        if self._received:
            signal.signal(self._received, signal.SIG_DFL)
            signal.raise_signal(self._received)
        os._exit(INTERRUPTED)

    def _interrupt(self, number: int, frame: object) -> None:
        # `timeout` and shells send a signal twice, and the second must not cut the unwinding short.
        if time.monotonic() >= self._next:
            self._received, self._next = number, time.monotonic() + 1
            raise KeyboardInterrupt


class _Messages(logging.Handler):
    """Shows the library's messages on whatever `sys.stderr` is now, so above a progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno == logging.WARNING else ""
        print(prefix + self.format(record), file=sys.stderr, flush=True)
