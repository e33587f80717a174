"""The Refit page, which keeps its cards up to date while anything runs in the background."""

from countycarbon import InputError
from countycarbon_dashboard.components.live import LivePage
from countycarbon_dashboard.pages.refit.comparison import Comparison
from countycarbon_dashboard.pages.refit.form.card import FormCard
from countycarbon_dashboard.pages.refit.form.data import FormData
from countycarbon_dashboard.pages.refit.listing import Listing
from countycarbon_dashboard.pages.refit.running import Running
from countycarbon_dashboard.session.store import Store


class RefitPage(LivePage):
    """When the fit that was asked for is ready, it goes on show, compared with the one before."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._form = FormData.of(store.backend)
        self._form_card = FormCard(store, self._update, self._form)
        self._comparison = Comparison(store, self._update)
        self._cards = {
            "running": Running(store, self._update),
            "form": self._form_card,
            "comparison": self._comparison,
            "listing": Listing(store, self._update),
        }
        slots = {name: card.markup for name, card in self._cards.items()}
        self._open(slots, "fit_id", "fit", "study", "units", "year", "against")

    def close(self) -> None:
        super().close()
        self._form_card.close()

    def _draw(self) -> bool:
        busy = [self._await_fit(), *(card.update() for card in self._cards.values())]
        return any(busy)

    def _has_news(self) -> bool:
        form = self._form
        arrived = form.awaited and not self.store.backend.resolve(fit_id=form.awaited.id).status
        return bool(arrived or form.has_news or self._comparison.has_news)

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
