"""How large an input may be. Each limit lies well above what the whole nation needs."""

import zipfile
from pathlib import Path

from countycarbon.errors import InputError

FILE_BYTES = 10**9
UNZIPPED_BYTES = 2 * 10**9
ROWS = 50_000_000
COLUMNS = 10_000
SHEET_CELLS = 100_000_000
AREAS = 100_000
YEARS = 100
AREA_YEARS = 2_000_000
COVARIATES = 50
FIRST_YEAR, LAST_YEAR = 1900, 2100
TRIM = "Keep only the rows and columns that you need."
ZIP_START = b"PK\x03\x04"


def check(amount: int, limit: int, what: str, subject: str, advice: str = TRIM) -> None:
    """Refuse an amount beyond its limit."""
    if amount > limit:
        raise InputError(f"{subject} has {amount:,} {what}; the limit is {limit:,}. {advice}")


def check_file(path: Path) -> bytes:
    """A file's first four bytes. Refuses one that is absent, unreadable, empty or too large."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        size = path.stat().st_size
        with path.open("rb") as file:
            start = file.read(4)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check its name and folder.") from None
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. If it is open elsewhere, close it."
        ) from error
    if not start:
        raise InputError(f"{path.name} is empty. Save it again.")
    check(size, FILE_BYTES, "bytes", path.name)
    if start == ZIP_START:
        try:
            with zipfile.ZipFile(path) as archive:
                unzipped = sum(member.file_size for member in archive.infolist())
        except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
            raise InputError(f"{path.name} is damaged or cut off. Save or download it again.") from error
        check(unzipped, UNZIPPED_BYTES, "bytes when unzipped", path.name)
    return start
