"""What Windows does differently: it locks open files, forbids some names, and leaves wildcards to us."""

import errno
import glob
import os
import re
import time
from collections.abc import Callable, Iterable

ON_WINDOWS = os.name == "nt"
PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)
"""Seconds between tries. A virus scanner or a search index holds a new file for a moment."""

_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[1-9¹²³]) *(\.|$)", re.IGNORECASE)
# With a colon, writing succeeds, but into a hidden stream of another file.
_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f]')


def is_in_use(error: OSError) -> bool:
    """Whether renaming or deleting failed as it does on an open file, also on a mounted Windows share."""
    return isinstance(error, PermissionError) or error.errno == errno.EBUSY


def patiently(change: Callable[[], object]) -> None:
    """Rename, delete or open a file, trying again for a moment while it is in use."""
    for pause in PAUSES:
        try:
            change()
            return
        except OSError as error:
            if not is_in_use(error):
                raise
        time.sleep(pause)
    change()


def name_defect(name: str) -> str | None:
    """Why no file can have this name here; None if one can."""
    if not ON_WINDOWS:
        return None
    if found := _FORBIDDEN.search(name):
        return f"Windows allows no {found[0]!r} in a file's name"
    if found := _DEVICE.match(name):
        return f"Windows keeps the name {found[1].upper()} for a device"
    return "Windows drops a dot or space at the end of a name" if name.endswith((".", " ")) else None


def expanded(arguments: Iterable[str]) -> list[str]:
    """Command-line arguments with `~`, `*` and `?` expanded, which the shells of Windows do not do.

    Typer's own expansion would read `plots1.csv` for `plots[1].csv`, and does not sort its matches.
    """
    if not ON_WINDOWS:
        return list(arguments)
    words = []
    for argument in arguments:
        # `~1.csv` is a file, and no user's home. pathlib would also tidy arguments that are not paths.
        word = os.path.expanduser(argument) if re.match(r"~($|[\\/])", argument) else argument  # noqa: PTH111
        matches = glob.glob(word.replace("[", "[[]")) if re.search(r"[*?]", word) else []  # noqa: PTH207
        words += sorted(matches) or [word]
    return words
