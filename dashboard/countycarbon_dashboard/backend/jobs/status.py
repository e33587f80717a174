"""How far a job has come."""

from dataclasses import dataclass
from math import ceil

import pandas as pd


@dataclass(frozen=True, eq=False)
class Status:
    """A job's stage, and the `fraction` of its `step` that is done.

    Attributes:
        preview: the latest provisional `fips, year, mean, sd`.
        step: "download", "import" or "fit"; empty before the first.
    """

    stage: str
    fraction: float = 0.0
    seconds_left: float | None = None
    preview: pd.DataFrame | None = None
    step: str = ""

    @property
    def text(self) -> str:
        """The stage and the time left, in words."""
        if not self.seconds_left:
            return self.stage
        if self.seconds_left < 100:
            return f"{self.stage}, about {ceil(self.seconds_left)} s left"
        return f"{self.stage}, about {round(self.seconds_left / 60)} min left"
