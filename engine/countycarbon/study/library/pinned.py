"""Small public files that are pinned to a commit: fetched once, checked, and kept."""

import hashlib
import logging
from pathlib import Path

from countycarbon.files.downloads import DownloadError, Remote, writable_cache

GITHUB = "https://raw.githubusercontent.com"


def kept_copy(remote: Remote) -> Path:
    """A sound copy in the cache, also of a file in a mirror folder. With no network it fails in seconds."""
    if path := remote.cached():
        return path
    import pooch

    pooch.get_logger().setLevel(logging.WARNING)  # It would announce the public address, even with a mirror.
    target = writable_cache() / remote.name
    try:
        if target.exists() and remote.defect(target):
            target.unlink(missing_ok=True)
        # The downloader checks the file, so pooch needs no hash.
        pooch.retrieve(remote.public, None, target.name, target.parent, downloader=remote.pooch_downloader)
    except OSError as error:
        raise DownloadError(
            f"Cannot keep {target}: {error.strerror}. Make room, or set COUNTYCARBON_HOME."
        ) from error
    return target


def hash_defect(sha256: str, path: Path) -> str | None:
    """What is wrong with a file that should have this hash."""
    try:
        sound = hashlib.sha256(path.read_bytes()).hexdigest() == sha256
    except OSError as error:
        return f"it cannot be read ({error.strerror})"
    return None if sound else "it is not the published file (its SHA-256 hash differs)"
