"""Where compiled kernels are kept between runs, and when they are out of date.

Numba's own locators watch only the file of the function that Python calls, though the machine code holds
every kernel under it. They also probe a folder with `tempfile`, which on Windows takes a refusal for a name
in use and tries other names for ever (numba#8755).
"""

import hashlib
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs

_SOURCES = Path(__file__).resolve().parents[1]


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:12]


# Read on import, with the kernels: an upgrade under a running server must not relabel its old code.
_FINGERPRINT = _digest(*(path.read_bytes() for path in sorted(_SOURCES.rglob("*.py"))))


def _is_writable(folder: Path) -> bool:
    probe = folder / f"probe-{uuid.uuid4().hex[:12]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
    except OSError:
        return False
    with suppress(OSError):
        probe.unlink()
    return True


@cache
def folder() -> Path | None:
    """The first that can be written: in NUMBA_CACHE_DIR, beside the source, or in the user's cache folder.

    Code from other versions of this installation is removed from it.
    """
    name = f"countycarbon-{_digest(bytes(_SOURCES))}"
    candidates = [_SOURCES / "__pycache__", platformdirs.user_cache_path("numba", appauthor=False) / name]
    if chosen := vars(numba.config).get("CACHE_DIR"):
        candidates.insert(0, Path(chosen).absolute() / name)
    found = next(filter(_is_writable, candidates), None)
    for path in found.glob("*.nb[ci]") if found else ():
        if _FINGERPRINT not in path.name:
            with suppress(OSError):
                path.unlink()
    return found


class Locator:
    """What Numba asks of a class that NUMBA_CACHE_LOCATOR_CLASSES names."""

    @classmethod
    def from_function(cls, _function: Callable[..., Any], _file: str) -> "Locator":
        return cls()

    def get_cache_path(self) -> str:
        return str(folder())

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return _FINGERPRINT

    def get_disambiguator(self) -> str:
        return _FINGERPRINT


def enable(dispatcher: Any) -> None:
    """Keep what `dispatcher` compiles. With no writable folder at all, it compiles in every run."""
    settings, key = vars(numba.config), "CACHE_LOCATOR_CLASSES"
    # Without that setting, Numba's own locators could hang or run stale code.
    if key not in settings or folder() is None:
        return
    before, settings[key] = settings[key], f"{__name__}.{Locator.__name__}"
    try:
        dispatcher.enable_caching()
    finally:
        settings[key] = before
