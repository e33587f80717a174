"""The stylesheet and the logo, from the wheel or from the checkout."""

from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_FOLDER = _PACKAGE / "_assets" if (_PACKAGE / "_assets").is_dir() else _PACKAGE.parents[1] / "assets"


@cache
def asset(name: str) -> str:
    """The text of a file in `assets/`."""
    return (_FOLDER / name).read_text(encoding="utf-8")


@cache
def script(name: str) -> str:
    """The text of a file in the package's `scripts/`."""
    return (_PACKAGE / "scripts" / name).read_text(encoding="utf-8")
