"""The visitor's fits that run, wait or have failed, with a provisional map."""

from collections.abc import Callable
from contextlib import suppress

import pandas as pd

from countycarbon import InputError
from countycarbon_dashboard.components.card import Card
from countycarbon_dashboard.pages.refit.map_slot import MapSlot
from countycarbon_dashboard.session.store import Store

_SOON_SECONDS = 1.5


class Running(Card):
    """The jobs belong to the server, so they go on when the page is left or reloaded."""

    template = "pages/refit/running.html"

    def __init__(self, store: Store, changed: Callable[[], None]) -> None:
        self._map = MapSlot()
        self._preview: pd.DataFrame | None = None
        self._ids: list[str] = []
        super().__init__(store, changed, {"map": self._map.holder})

    def update(self) -> bool:
        jobs = self.backend.jobs()
        active = [(job.record, job.study, job.status) for job in jobs if job.status]
        record, study, status = active[0] if active else (None, None, None)
        # Drawing a map for a fit that is about to end would only hold up its result.
        worth_it = status and (self._preview is not None or (status.seconds_left or 0) > _SOON_SECONDS)
        preview = status.preview if status and worth_it else None
        if record is None or study is None or preview is None:
            self._map.clear()
        elif preview is not self._preview:
            last = preview[preview["year"] == study.years[-1]].set_index("fips")["mean"]
            title = f"{record.target.provisional_title(study)}, {study.years[-1]}"
            self._map.of(study).show(last, title=title, unit=record.target.quantity(study).unit())
        self._preview = preview
        self.render(jobs=jobs, provisional=None if preview is None else record)
        before, self._ids = self._ids, [job.record.id for job in jobs]
        if before != self._ids:
            self.store.refresh()
        return bool(active)

    def choose(self, name: str, text: str) -> None:
        record = next((job.record for job in self.backend.jobs() if job.record.id == text), None)
        if record is None:
            return
        if self.store.fit_id == record.id:
            # Left on show, it would be started again.
            relatives = [other.id for other in self.backend.fits() if other.family == record.family]
            self.store.show_fit(relatives[0] if relatives else "")
        if self.store.against == record.id:
            self.store.against = ""
        with suppress(InputError):  # It has just finished.
            self.backend.cancel(record.id)
