"""Folders for unfinished work, which go away even if their process is killed or a file in them is open."""

import atexit
import secrets
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path

from countycarbon.files.windows import patiently

_SCRATCH_FOLDERS = ".partial-" + "[0-9a-f]" * 12
_ABANDONED_SECONDS = 24 * 3600


@contextmanager
def scratch_folder(parent: Path, *, private: bool = False) -> Iterator[Path]:
    """Yield a new hidden folder in `parent`, after removing those that killed processes left there.

    On Windows a file keeps a private folder's owner-only permissions when it is moved out.
    """
    _clear_abandoned(parent)
    folder = parent / f".partial-{secrets.token_hex(6)}"
    try:
        folder.mkdir(0o700 if private else 0o777)
        with _held(folder):
            yield folder
    finally:
        _remove(folder)


def temporary_folder() -> AbstractContextManager[Path]:
    """A scratch folder among the system's temporary files."""
    return scratch_folder(Path(tempfile.gettempdir()), private=True)


def _remove(folder: Path) -> None:
    """What is still open or mapped, and so cannot be deleted on Windows, is tried again at exit."""
    with suppress(OSError):
        if folder.exists():
            atexit.register(remove := lambda: shutil.rmtree(folder, ignore_errors=True))
            patiently(lambda: shutil.rmtree(folder))
            atexit.unregister(remove)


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
