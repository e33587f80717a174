"""What the operator of a server chooses, and the limits that hold on every server."""

from dataclasses import dataclass
from pathlib import Path

DEFAULT_MODEL = "calibrated"

REAL, SIMULATED = DATASETS = ("california", "conus-simulated")
FIA = "fia"

MOST_JOBS = 5
MOST_IN_MEMORY = 4
MOST_UPLOAD_BYTES = 200 * 2**20
LONGEST_NAME = 80


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of `countycarbon serve` that concern data and fits.

    Attributes:
        dataset: the built-in data set to open on.
        states, pool: what to import, if that data set is "fia".
        files: saved fits to show to everyone.
        read_only: whether uploads, refits and changes to the list of fits are refused.
        cache_limit: the most gigabytes that fits may take on disk.
        local: whether only this computer can reach the server.
    """

    dataset: str | None = None
    states: tuple[str, ...] = ()
    pool: str | None = None
    files: tuple[Path, ...] = ()
    read_only: bool = False
    cache_limit: float = 5.0
    local: bool = False

    @property
    def exclusive(self) -> bool:
        """A read-only server that was told what to show shows nothing else."""
        return self.read_only and bool(self.files or self.dataset)
