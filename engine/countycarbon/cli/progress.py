"""Showing a fit's progress on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

SECONDS_BETWEEN_LINES = 10


@contextmanager
def showing_progress() -> Iterator[Callable[[Any], None]]:
    """Yield a `progress` callback for `fit`: a bar on a terminal, plain lines in a log."""
    if not sys.stderr.isatty():
        yield _Lines()
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[left]}"),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("Starting", total=1, left="")
        yield lambda now: bar.update(task, description=now.stage, completed=now.fraction, left=_left(now))


class _Lines:
    """Prints a line for each new stage, and now and then within a long one."""

    def __init__(self) -> None:
        self.stages: set[str] = set()
        self.printed = 0.0

    def __call__(self, now: Any) -> None:
        if now.stage not in self.stages or time.monotonic() - self.printed > SECONDS_BETWEEN_LINES:
            self.stages.add(now.stage)
            self.printed = time.monotonic()
            print(f"{now.fraction:4.0%}  {now.stage}  {_left(now)}".rstrip(), file=sys.stderr, flush=True)


def _left(now: Any) -> str:
    return f"about {max(now.seconds_left, 1):.0f} s left" if now.seconds_left else ""
