"""Plots from FIA's own tables: those that were uploaded, or those of an added state, in another pool."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import pandas as pd

from countycarbon import InputError, Study, import_fia, load_study
from countycarbon_dashboard.backend.settings import FIA
from countycarbon_dashboard.components.rewording import reworded


def uploaded(paths: tuple[Path, ...], pool: str) -> pd.DataFrame:
    """The plots in uploaded tables. Those may be gigabytes, so they are read once."""
    if isinstance(found := _imported(paths, pool), str):
        raise InputError(found)
    return found


def labelled(study: Study, imported: pd.DataFrame) -> Study:
    """The study of uploaded tables, named for its states, and with the import's warnings and report."""
    states = sorted(set(study.counties["state"]))
    name = f"Uploaded FIA tables ({', '.join(states) if len(states) < 5 else f'{len(states)} states'})"
    notes = (*imported.attrs["warnings"], *study.notes, imported.attrs["report"])
    return replace(study, name=name, notes=notes)


def with_pool(study: Study, states: tuple[str, ...], pool: str) -> Study:
    """A study of added states with its covariates, and the plots of another pool from the tables on disk."""

    def refuse_to_download(stage: str, *_: object) -> None:
        if stage in ("Checking sizes", "Downloading"):
            raise InputError(stage)

    try:
        other = load_study(dataset=FIA, states=states, pool=pool, use=[], progress=refuse_to_download)
    except InputError as error:
        raise InputError(
            f"The server lacks sound tables of {study.name} for this pool. Choose it under “Add a state…”."
        ) from error
    inside = other.plots["fips"].isin(study.counties["fips"]) & other.plots["year"].isin(study.years)
    plots = other.plots[inside].reset_index(drop=True)
    return replace(study, plots=plots, pool=other.pool, notes=(*_on_covariates(study), *other.notes))


def _on_covariates(study: Study) -> list[str]:
    """The notes that name one of its covariates; the others describe the plots that are being replaced."""
    return [
        note
        for note in study.notes
        if "\n" not in note and any(name in note for name in study.covariate_names)
    ]


@lru_cache(4)
def _imported(paths: tuple[Path, ...], pool: str) -> pd.DataFrame | str:
    try:
        plots = import_fia(paths, pool=pool)
    except InputError as error:
        return str(error)
    plots.attrs["warnings"] = [reworded(warning, paths) for warning in plots.attrs.get("warnings", ())]
    return plots
