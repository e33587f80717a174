"""The page, which keeps its form up to date while states are on their way."""

from countycarbon_dashboard.components.live import LivePage
from countycarbon_dashboard.pages.add_state.form import StatesForm
from countycarbon_dashboard.session.store import Store


class AddStatePage(LivePage):
    """Opening it downloads nothing; only its buttons do. It ends on Explore."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._form = StatesForm(store, self._update)
        self._open({"form": self._form.markup}, "datasets")

    def close(self) -> None:
        super().close()
        self._form.close()

    def _start(self) -> None:
        # In a page that is still being built, leaving it would mount two. The next look does that.
        self._drawn = self._poll.running = bool(self._following)

    def _draw(self) -> bool:
        busy = self._form.update()
        if self._form.arrived and self._drawn:
            self._form.arrived.shown = True
            self._form.show(self._form.arrived.fit_id)
        return busy
