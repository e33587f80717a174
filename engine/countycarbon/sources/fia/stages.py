"""Telling how far a download or an import has come."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from countycarbon.messages.progress_bar import progress_bar

Progress = Callable[[str, int, int], object]
"""Called with a stage's name, the work done in it and all of its work. It may raise to cancel."""


@contextmanager
def stage(
    name: str, progress: Progress | None, *, in_bytes: bool = False
) -> Iterator[Callable[[int, int], object]]:
    """Yield a function of the work done and all the work, which tells `progress` or else moves a bar."""
    if progress:
        yield lambda done, total: progress(name, done, max(total, done, 1))
    else:
        with progress_bar(name, in_bytes=in_bytes) as advance:
            yield advance
