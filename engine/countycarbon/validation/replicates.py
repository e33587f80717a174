"""The folder of a simulation study: what it was run on, and one small file per estimator and replicate."""

import json
import logging
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from countycarbon.errors import InputError
from countycarbon.files.atomic import check_writable, replacing
from countycarbon.validation.estimates import Estimates

logger = logging.getLogger("countycarbon")

REPORTS = ("summary.csv", "county-years.csv", "figure.png", "summary.md")


class ReplicateFolder:
    """Finished replicates in `folder`, all from the same inputs and settings.

    Nothing is written before the first replicate is saved, so a run that cannot start leaves no trace.
    `versions` has each estimator's; a replicate saved by another version counts as missing.
    """

    def __init__(self, folder: Path, identity: Mapping[str, object], versions: Mapping[str, str]) -> None:
        self.folder = folder
        self._versions = versions
        self._outdated: set[str] = set()
        self._identity = json.loads(json.dumps(identity))
        self._manifest = folder / "simulation.json"
        self._refuse_other_contents()

    def check_writable(self) -> None:
        """Refuse, before the work, a folder that cannot be made or written, or whose reports are open."""
        if self.folder.is_dir():
            for name in REPORTS:
                check_writable(self.folder / name)
        else:
            check_writable(_first_to_make(self.folder))

    def has(self, estimator: str, replicate: int) -> bool:
        """Whether a replicate is there, whole, and from this version of the estimator."""
        path = self._path(estimator, replicate)
        if not path.exists():
            return False
        try:
            self.load(estimator, replicate)
            with np.load(path, allow_pickle=False) as saved:
                version = str(saved.get("version"))
        except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile, zlib.error):
            logger.warning("%s is damaged, and will be computed again.", path)
            return False
        if version != self._versions[estimator] and estimator not in self._outdated:
            self._outdated.add(estimator)
            logger.warning("Replicates from another version of %s will be computed again.", estimator)
        return version == self._versions[estimator]

    def load(self, estimator: str, replicate: int) -> Estimates:
        """A saved replicate."""
        with self._path(estimator, replicate).open("rb") as file, np.load(file, allow_pickle=False) as saved:
            return Estimates(saved["density"], saved["trend"], float(saved["converged"]))

    def save(self, estimator: str, replicate: int, estimates: Estimates) -> None:
        """Keep a replicate, in single precision."""
        if not self._manifest.exists():
            self._write_manifest()
        # Another run may have claimed the folder since this one started.
        self._refuse_other_contents()
        path = self._path(estimator, replicate)
        _make_folder(path.parent)
        density, trend, converged = (np.asarray(each, dtype=np.float32) for each in estimates)
        with replacing(path) as scratch:
            np.savez_compressed(
                scratch, density=density, trend=trend, converged=converged, version=self._versions[estimator]
            )

    def _path(self, estimator: str, replicate: int) -> Path:
        return self.folder / "replicates" / estimator / f"{replicate + 1:05d}.npz"

    def _write_manifest(self) -> None:
        _make_folder(self.folder)
        with replacing(self._manifest) as scratch:
            scratch.write_text(json.dumps(self._identity, indent=2) + "\n", encoding="utf-8")

    def _refuse_other_contents(self) -> None:
        advice = "Choose a new or empty folder"
        try:
            if not self._manifest.exists():
                # Hidden files are the system's own, or scraps of an interrupted write.
                if self.folder.exists() and any(
                    not each.name.startswith(".") for each in self.folder.iterdir()
                ):
                    raise InputError(f"{self.folder} holds files that are not a simulation study. {advice}.")
                return
            text = self._manifest.read_bytes()
        except OSError as error:
            raise InputError(f"Cannot use {self.folder} as a folder: {error.strerror}. {advice}.") from error
        try:
            saved = dict(json.loads(text))
        except (TypeError, ValueError) as error:
            raise InputError(f"{self._manifest} is damaged. {advice}.") from error
        differences = [
            "other plots, covariates or areas" if key == "inputs" else _difference(key, saved.get(key), value)
            for key, value in self._identity.items()
            if saved.get(key) != value
        ]
        if differences:
            raise InputError(
                f"{self.folder} holds a simulation study with {'; '.join(differences)}. "
                f"{advice}, or give the same inputs and settings to go on with that one."
            )


def _difference(key: str, saved: object, asked: object) -> str:
    there, here = ("the default" if each is None else each for each in (saved, asked))
    return f"{key.replace('_', ' ')} {there}, not {here}"


def _first_to_make(folder: Path) -> Path:
    return next((each for each in (folder, *folder.parents) if each.parent.exists()), folder)


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make {folder}: {error.strerror}. Choose another place.") from error
