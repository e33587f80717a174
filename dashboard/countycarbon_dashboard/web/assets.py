"""The text of styles, scripts and the logo, from the wheel or from the checkout."""

from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_FOLDER = _PACKAGE / "_assets" if (_PACKAGE / "_assets").is_dir() else _PACKAGE.parents[1] / "assets"


@cache
def asset(name: str) -> str:
    """The text of a file in `assets/`."""
    return (_FOLDER / name).read_text(encoding="utf-8")


@cache
def web_file(name: str) -> str:
    """The text of a script, style or template, by its path in this package."""
    return (_PACKAGE / name).read_text(encoding="utf-8")
