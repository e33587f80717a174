"""Checking where a command will write, before it does the work."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from countycarbon.errors import InputError
from countycarbon.files.atomic import check_writable

Out = Annotated[Path, typer.Option(metavar="FILE", help="The table to write: .csv, .parquet or .xlsx.")]


def check_output(out: Path, inputs: Iterable[Path | None]) -> None:
    """Refuse an output that cannot be written, is open elsewhere, or is one of the inputs under any name."""
    try:
        if out.exists():
            if not out.is_file():
                kind = "a folder" if out.is_dir() else "not an ordinary file"
                raise InputError(f"Cannot write {out}: it is {kind}. Give --out a file name.")
            if any(source and source.exists() and out.samefile(source) for source in inputs):
                raise InputError(f"{out} is an input and would be overwritten. Give --out another name.")
        if not out.parent.is_dir():
            raise InputError(f"Cannot write {out}: there is no folder {out.parent}. Create it first.")
    except OSError as error:
        raise InputError(f"Cannot write {out}: {error.strerror}. Choose another place.") from error
    check_writable(out)


def check_table_output(out: Path, inputs: list[Path]) -> None:
    """Refuse, before the work, an output that is no plain table, an input, or one of FIA's own tables."""
    from countycarbon.sources.fia.table_sets import is_table_name

    if out.suffix.lower() not in (".csv", ".parquet", ".xlsx"):
        raise InputError(f"Cannot tell which format {out} should have. End it in .csv, .parquet or .xlsx.")
    if is_table_name(out.stem) and out.suffix.lower() == ".csv":
        read = (folder for folder in inputs if folder.is_dir())
        if any(out.resolve().is_relative_to(folder.resolve()) for folder in read):
            raise InputError(f"{out} would be taken for one of FIA's tables. Give --out another name.")
    check_output(out, inputs)
