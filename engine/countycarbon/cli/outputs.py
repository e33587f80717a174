"""Checking where a command will write, before it does the work."""

import os
from collections.abc import Iterable
from pathlib import Path

from countycarbon.errors import InputError


def check_output(out: Path, inputs: Iterable[Path | None]) -> None:
    """Refuse an output that cannot be written, or that is one of the inputs under any name."""
    try:
        if out.exists():
            if not out.is_file():
                kind = "a folder" if out.is_dir() else "not an ordinary file"
                raise InputError(f"Cannot write {out}: it is {kind}. Give --out a file name.")
            if any(source and source.exists() and out.samefile(source) for source in inputs):
                raise InputError(f"{out} is an input and would be overwritten. Give --out another name.")
        if not out.parent.is_dir():
            raise InputError(f"Cannot write {out}: there is no folder {out.parent}. Create it first.")
        probe = out.with_name(f".probe-{os.urandom(6).hex()}")
        try:
            probe.write_bytes(b"\0")
        finally:
            probe.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {out}: {error.strerror}. Choose another place.") from error
