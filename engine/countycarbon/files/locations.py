"""Where downloads and fits are kept, and where downloads come from."""

import os
from pathlib import Path

import platformdirs


def home() -> Path:
    """The folder for downloads and fits: `COUNTYCARBON_HOME`, or the user's data folder.

    It may not exist yet, and may be read-only.
    """
    chosen = os.environ.get("COUNTYCARBON_HOME")
    return Path(chosen).expanduser() if chosen else platformdirs.user_data_path("countycarbon", False)


def mirror() -> str | None:
    """The folder or base URL that stands in for the public addresses, if one is set."""
    return os.environ.get("COUNTYCARBON_MIRROR") or None
