"""Writing a file so that it is either whole or untouched."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from countycarbon.errors import InputError
from countycarbon.files import windows
from countycarbon.files.scratch import scratch_folder

_IN_USE = "it is open in another program, such as Excel, or protected"


@contextmanager
def replacing(path: Path, *, rescue: bool = False) -> Iterator[Path]:
    """Yield a scratch path with the same name; move it onto `path` if the block succeeds.

    If `path` is in use by then, `rescue` keeps the new file beside it, and the error gives its name.
    """
    with _scratch_for(path) as scratch:
        yield scratch
        windows.patiently(lambda: _flush(scratch))
        try:
            windows.patiently(lambda: scratch.replace(path))
        except OSError as error:
            if not windows.is_in_use(error) or path.is_dir():
                raise
            advice = "Close it and try again"
            if rescue:
                advice = f"The result is in {_keep_beside(scratch, path)}: close the old file and rename this"
            raise InputError(f"Cannot write {path}: {_IN_USE}. {advice}.") from error


def check_writable(path: Path) -> None:
    """Refuse, before the work, a file that `replacing` could not write now. It is left as it is."""
    with _scratch_for(path) as scratch:
        scratch.write_bytes(b"\0")
        if not path.is_file():
            return
        if windows.ON_WINDOWS and not os.access(path, os.W_OK):
            raise InputError(f"Cannot write {path}: it is read-only. Choose another name.")
        try:
            # This changes nothing, and Windows refuses it while the file is open.
            windows.patiently(lambda: path.rename(path))
        except OSError as error:
            if windows.is_in_use(error):
                raise InputError(
                    f"Cannot write {path}: {_IN_USE}. Close it, or choose another name."
                ) from error


@contextmanager
def _scratch_for(path: Path) -> Iterator[Path]:
    if defect := windows.name_defect(path.name):
        raise InputError(f"Cannot write {path}: {defect}. Choose another name.")
    try:
        with scratch_folder(path.parent) as folder:
            yield folder / path.name
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        advice = "Choose another place" + ", or make room" * (not isinstance(error, PermissionError))
        raise InputError(f"Cannot write {path}: {cause}. {advice}.") from error


def _flush(path: Path) -> None:
    with path.open("rb+") as written:
        os.fsync(written.fileno())


def _keep_beside(scratch: Path, path: Path) -> Path:
    """Move `scratch` to the first free name of `trends-2.csv`, `trends-3.csv` and so on."""
    names = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    kept = next(name for name in names if not os.path.lexists(name))
    try:
        scratch.rename(kept)
    except PermissionError:  # It is the new file that a scanner still holds.
        shutil.copyfile(scratch, kept)
    return kept
