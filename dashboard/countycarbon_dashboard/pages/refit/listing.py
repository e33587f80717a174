"""The list of fits, where they are shown, named and deleted."""

from countycarbon_dashboard.backend.settings import LONGEST_NAME
from countycarbon_dashboard.components.card import Card


class Listing(Card):
    """The visitor's own fits, and the others of the data on show."""

    template = "pages/refit/listing.html"
    _step = ("", "")

    def update(self) -> bool:
        backend = self.backend
        records = [e for e in backend.fits() if backend.owns(e) or e.dataset == self.store.dataset]
        records.sort(key=lambda record: not backend.owns(record))
        self.render(records=records, backend=backend, step=self._step, longest=LONGEST_NAME)
        return False

    def choose(self, name: str, text: str) -> None:
        store, (step, fit_id) = self.store, self._step
        if name == "show":
            # Showing the fit that was being compared with turns the comparison round.
            if text == store.against:
                store.against = store.fit_id
            store.show_fit(text)
        elif name == "compare":
            store.against = text
        elif name == "name" and step == "rename":
            self.backend.rename(fit_id, text)
            store.refresh()
        elif name == "confirm" and (step, fit_id) == ("delete", text):
            self._delete(fit_id)
        self._step = (name, text) if name in ("rename", "delete") else ("", "")

    def _delete(self, fit_id: str) -> None:
        store = self.store
        self.backend.remove(fit_id)
        if store.against == fit_id:
            store.against = ""
        if store.fit_id == fit_id:
            remaining = self.backend.fits(store.dataset)
            store.show_fit(remaining[0].id if remaining else "")
        store.refresh()
