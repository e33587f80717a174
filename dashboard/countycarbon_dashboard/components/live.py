"""What pages have in common that follow work in the background."""

import time
from collections.abc import Mapping

import panel as pn

from countycarbon_dashboard.components.cookie import Cookie
from countycarbon_dashboard.session.store import Store
from countycarbon_dashboard.session.view import Page

# Results are looked for often, which is cheap. Progress is drawn less often.
POLL_MILLISECONDS = 40
PROGRESS_SECONDS = 0.3


class LivePage(Page):
    """A page that brings itself up to date for as long as anything runs. It has a slot for the `cookie`."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._poll = pn.state.add_periodic_callback(self._look, POLL_MILLISECONDS, start=False)
        self._updating = self._drawn = False
        self._updated = 0.0

    def close(self) -> None:
        super().close()
        self._poll.running = False

    def _open(self, slots: Mapping[str, object], *followed: str) -> None:
        self._mount({**slots, "cookie": Cookie(self.store.backend.identity, self._recognised)})
        self._render()
        self.follow(self._update, *followed)
        self._update()
        # Panel can lose a change that is made while the browser is still drawing the page.
        pn.state.onload(self._start)

    def _draw(self) -> bool:
        """Show how things stand, and say whether anything still runs."""
        raise NotImplementedError

    def _has_news(self) -> bool:
        """Whether a result has come that should not wait for the next drawing."""
        return False

    def _start(self) -> None:
        self._drawn = True
        self._update()

    def _recognised(self) -> None:
        self.store.refresh()
        self._update()

    def _look(self) -> None:
        if time.monotonic() - self._updated > PROGRESS_SECONDS or self._has_news():
            self._update()

    def _update(self) -> None:
        # Cards change the store, which calls back; and a late message may reach a closed page.
        if self._updating or not self._following:
            return
        self._updating = True
        try:
            busy = self._draw()
        finally:
            self._updating, self._updated = False, time.monotonic()
        self._poll.running = busy and self._drawn and bool(self._following)
