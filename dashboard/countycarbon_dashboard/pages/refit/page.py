"""The Refit page, which keeps its cards up to date while anything runs in the background."""

import panel as pn

from countycarbon import InputError
from countycarbon_dashboard.pages.refit.comparison import Comparison
from countycarbon_dashboard.pages.refit.cookie import Cookie
from countycarbon_dashboard.pages.refit.form.card import FormCard
from countycarbon_dashboard.pages.refit.form.data import FormData
from countycarbon_dashboard.pages.refit.listing import Listing
from countycarbon_dashboard.pages.refit.running import Running
from countycarbon_dashboard.session.store import Store
from countycarbon_dashboard.session.view import Page

POLL_MILLISECONDS = 250


class RefitPage(Page):
    """When the fit that was asked for is ready, it goes on show, compared with the one before."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._form = FormData.of(store.backend)
        self._form_card = FormCard(store, self._update, self._form)
        self._cards = {
            "running": Running(store, self._update),
            "form": self._form_card,
            "comparison": Comparison(store, self._update),
            "listing": Listing(store, self._update),
        }
        slots = {name: card.markup for name, card in self._cards.items()}
        self._mount(slots | {"cookie": Cookie(store.backend.identity, self._recognised)})
        self._render()
        self._poll = pn.state.add_periodic_callback(self._update, POLL_MILLISECONDS, start=False)
        self._updating = self._drawn = False
        self.follow(self._update, "fit_id", "fit", "study", "units", "year", "against")
        self._update()
        # Panel can lose a change that is made while the browser is still drawing the page.
        pn.state.onload(self._start)

    def close(self) -> None:
        super().close()
        self._poll.running = False
        self._form_card.close()

    def _start(self) -> None:
        self._drawn = True
        self._update()

    def _recognised(self) -> None:
        self.store.refresh()
        self._update()

    def _update(self) -> None:
        # Cards change the store, which calls back; and a late message may reach a closed page.
        if self._updating or not self._following:
            return
        self._updating = True
        try:
            busy = [self._await_fit(), *(card.update() for card in self._cards.values())]
        finally:
            self._updating = False
        self._poll.running = any(busy) and self._drawn

    def _await_fit(self) -> bool:
        """Follow the last press of Refit, and say whether its outcome is still open."""
        form, store = self._form, self.store
        if form.submitted and form.submitted.done():
            submitted, form.submitted = form.submitted, None
            try:
                form.awaited, form.name = submitted.result(), ""
            except InputError as error:
                self._form_card.problem = str(error)
            else:
                form.made.add(form.awaited.family)
        if form.awaited:
            found = store.backend.resolve(fit_id=form.awaited.id)
            if found.record.id == form.awaited.id and found.status:
                return True
            if found.record.id == form.awaited.id and found.fit and found.record.id != store.fit_id:
                store.against = store.fit_id if store.fit else ""
                store.show_fit(found.record.id)
            form.awaited = None
        return form.submitted is not None
