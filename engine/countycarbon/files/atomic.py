"""Writing a file so that it is either whole or untouched."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from countycarbon.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same name; move it onto `path` if the block succeeds."""
    # Not `tempfile`'s folder: on Windows a file keeps that folder's owner-only permissions.
    folder = path.parent / f".partial-{secrets.token_hex(6)}"
    try:
        folder.mkdir()
        scratch = folder / path.name
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(f"Cannot write {path}: {cause}. Choose another place, or make room.") from error
    finally:
        shutil.rmtree(folder, ignore_errors=True)
