"""Telling FIA's own tables from a visitor's table of plots."""

import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

DATABASES = (".db", ".sqlite", ".sqlite3")

# As DataMart names any of a state's tables, or as people shorten the four that matter.
_NAME = re.compile(
    r"(([A-Z]{2}|ENTIRE)_[A-Z\d_]+|(?i:(\w{2}_)?(PLOT|COND|TREE|SURVEY)))( ?\(\d+\))?(?i:\.csv)"
)
_HEADER_BYTES = 2**14


def may_be_fia(name: str) -> bool:
    """Whether a file of this name can hold FIA's tables."""
    return bool(name.lower().endswith((".zip", *DATABASES)) or _NAME.fullmatch(name))


def is_fia(path: Path) -> bool:
    """Whether a file is a database or a table of FIA's, or a zip with one. Only headers are read."""
    try:
        if path.suffix.lower() != ".zip":
            with path.open("rb") as file:
                return _is_table(path.name, file)
        with zipfile.ZipFile(path) as archive:
            for member in archive.namelist():
                if may_be_fia(name := PurePosixPath(member).name):
                    with archive.open(member) as inside:
                        if _is_table(name, inside):
                            return True
    except (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error):
        # A damaged RI_TREE.zip must not take the place of the tables that came before it.
        return bool(_NAME.fullmatch(f"{path.stem}.csv"))
    return False


def _is_table(name: str, file: IO[bytes]) -> bool:
    if name.lower().endswith(DATABASES):
        return True
    if not _NAME.fullmatch(name):
        return False
    # Dropping zero bytes reads UTF-16 too.
    header = file.read(_HEADER_BYTES).replace(b"\0", b"").upper().splitlines()[:2]
    columns = set(re.findall(rb"\w+", b" ".join(header)))
    return bool(columns & {b"CN", b"PLT_CN"}) and b"CARBON" not in columns
