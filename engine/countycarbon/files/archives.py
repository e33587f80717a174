"""Reading zip files within limits, with errors that name the file."""

import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from countycarbon.errors import InputError
from countycarbon.files.scratch import temporary_folder
from countycarbon.files.windows import name_defect

MAX_UNZIPPED_BYTES = 200 * 10**9


class DamagedFileError(InputError):
    """A file is cut off or corrupt, so that a new copy of it would help."""

    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(f"{path} is damaged or cut off ({cause}). Download or copy it again.")
        self.path = path


@contextmanager
def opened(path: Path) -> Iterator[zipfile.ZipFile]:
    """Open a zip file, and explain whatever goes wrong with it inside the block."""
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise DamagedFileError(path, f"not a whole zip file: {error}") from error
    except NotImplementedError as error:
        raise InputError(f"{path} is compressed in a way that cannot be read. Unzip it first.") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error


def members(path: Path) -> list[zipfile.ZipInfo]:
    """The files in a zip, without folders and macOS's hidden copies."""
    with opened(path) as archive:
        files = [info for info in archive.infolist() if not info.is_dir() and base_name(info)[:1] != "."]
    if any(info.flag_bits & 1 for info in files):
        raise InputError(f"{path} needs a password. Unzip it first.")
    # zipfile never returns more than a member's stated size, so this bounds what is read.
    size = sum(info.file_size for info in files)
    if size > MAX_UNZIPPED_BYTES:
        raise InputError(
            f"{path} unzips to {size / 1e9:,.0f} GB; the limit is {MAX_UNZIPPED_BYTES / 1e9:g} GB. "
            "Split it into smaller files."
        )
    return files


def base_name(member: zipfile.ZipInfo) -> str:
    """A member's name without its folders or drive."""
    return PurePosixPath(member.filename.replace("\\", "/").replace(":", "/")).name


@contextmanager
def unzipped(path: Path, wanted: Sequence[zipfile.ZipInfo]) -> Iterator[Path]:
    """Yield a temporary folder that holds these members under their base names."""
    for info in wanted:
        if defect := name_defect(base_name(info)):
            raise InputError(f"Cannot unzip {info.filename} from {path}: {defect}. Rename it in the zip.")
    with temporary_folder() as folder:
        size = sum(info.file_size for info in wanted)
        if size > shutil.disk_usage(folder).free:
            raise InputError(
                f"Unzipping {path} needs {size / 1e9:,.1f} GB in {tempfile.gettempdir()}. "
                "Make room, set TMPDIR to a larger disk, or unzip it yourself."
            )
        with opened(path) as archive:
            for info in wanted:
                with archive.open(info) as source, (folder / base_name(info)).open("wb") as copy:
                    shutil.copyfileobj(source, copy, 1 << 20)
        yield folder
