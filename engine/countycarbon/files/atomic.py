"""Writing a file so that it is either whole or untouched."""

import os
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from countycarbon.errors import InputError

_SCRATCH_FOLDERS = ".partial-" + "[0-9a-f]" * 12
_ABANDONED_SECONDS = 24 * 3600


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same name; move it onto `path` if the block succeeds.

    Scratch folders that killed processes left beside `path` are removed first.
    """
    # Not `tempfile`'s folder: on Windows a file keeps that folder's owner-only permissions.
    folder = path.parent / f".partial-{secrets.token_hex(6)}"
    try:
        _clear_abandoned(path.parent)
        folder.mkdir()
        with _held(folder):
            scratch = folder / path.name
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            scratch.replace(path)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        # Windows denies replacing a file that another program has open.
        in_use = isinstance(error, PermissionError) and error.filename2 is not None
        advice = (
            "If it is open in another program, close it" if in_use else "Choose another place, or make room"
        )
        raise InputError(f"Cannot write {path}: {cause}. {advice}.") from error
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _held(folder: Path) -> Iterator[None]:
    """Lock the folder, if the file system can. The system lets go of a lock when its process dies."""
    from filelock import FileLock

    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):
            stack.enter_context(FileLock(folder / ".lock", timeout=0))
            # Only now does a free lock mean that the writer is gone.
            (folder / ".held").touch()
        yield


def _clear_abandoned(parent: Path) -> None:
    """Remove the scratch folders whose lock is free, and those without one that lay untouched for a day."""
    from filelock import FileLock

    with suppress(OSError):
        for folder in list(parent.glob(_SCRATCH_FOLDERS)):
            with suppress(OSError, NotImplementedError):
                if folder.is_symlink():
                    continue
                if (folder / ".held").exists():
                    # Its time-out is an OSError.
                    with FileLock(folder / ".lock", timeout=0):
                        pass
                elif time.time() - _last_change(folder) < _ABANDONED_SECONDS:
                    continue
                shutil.rmtree(folder, ignore_errors=True)


def _last_change(folder: Path) -> float:
    return max(path.lstat().st_mtime for path in (folder, *folder.iterdir()))
