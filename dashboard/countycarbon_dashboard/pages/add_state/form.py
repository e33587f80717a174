"""The choice of states, the way from download to fit, and the list of the states that are there."""

import re
from collections.abc import Callable
from concurrent.futures import Future

from countycarbon import InputError
from countycarbon_dashboard.backend.additions import Addition
from countycarbon_dashboard.backend.records import FitRecord, Target
from countycarbon_dashboard.components.card import BACKGROUND, Card
from countycarbon_dashboard.components.target import TargetChoice
from countycarbon_dashboard.components.uploader import Uploader
from countycarbon_dashboard.components.uploads import Uploads
from countycarbon_dashboard.pages.add_state.states import STATES
from countycarbon_dashboard.session.store import Store

STEPS = {"download": "Download", "import": "Import", "fit": "Fit"}


class StatesForm(Card):
    """A request belongs to the server, so it goes on when the page is left or reloaded.

    Attributes:
        arrived: the request, once its fit is ready.
    """

    template = "pages/add_state/form.html"

    def __init__(self, store: Store, changed: Callable[[], None]) -> None:
        self._ticked: set[str] = set()
        self._choice, self._uploads = TargetChoice(), Uploads()
        self._submitted: Future[None] | None = None
        self._removing = self._followed = ""
        self.arrived: Addition | None = None
        uploader = Uploader("totals", "Upload totals", store.backend, self._uploads, self._uploaded)
        super().__init__(store, changed, {} if store.backend.read_only else {"totals": uploader})

    def update(self) -> bool:
        if self._submitted and self._submitted.done():
            submitted, self._submitted = self._submitted, None
            try:
                submitted.result()
            except InputError as refusal:
                self.problem = str(refusal)
        addition, status = self.backend.addition() or (None, None)
        # After a reload the earlier page lives on for a while, and may be the first to see the fit.
        if addition and addition.shown and addition.id != self._followed:
            addition = None
        error, self._followed = (addition.error, addition.id) if addition else ("", "")
        self.arrived = None
        if addition and addition.fit_id:
            found = self.backend.resolve(fit_id=addition.fit_id)
            status, error = found.status, found.error
            self.arrived = None if status or error else addition
        step = "fit" if addition and addition.fit_id else status.step if status else ""
        busy = bool(self._submitted or (addition and not error))
        self.render(
            states=STATES,
            ticked=self._ticked,
            choice=self._choice,
            addition=addition,
            status=status,
            error=error,
            steps=STEPS,
            passed=list(STEPS).index(step) if step else -1,
            busy=busy,
            added=[(record, _day(record)) for record in self.backend.added()],
            backend=self.backend,
            removing=self._removing,
        )
        return busy

    def choose(self, name: str, text: str) -> None:
        record = next((record for record in self.backend.added() if record.id == text), None)
        confirmed, self._removing = self._removing, text if name == "remove" else ""
        if name == "state" and text in STATES:
            self._ticked ^= {text}
        elif name == "add":
            if not self._ticked:
                raise InputError("Tick at least one state.")
            self._uploads.require_whole()
            self._submit(tuple(self._ticked), self._choice.pool, self._choice.target, refresh=False)
        elif name == "refresh" and record:
            self._submit(record.provenance.states, record.provenance.pool, Target(), refresh=True)
        elif name == "retry" and (current := self.backend.addition()):
            asked, refresh, target = current[0].asked, current[0].refresh, current[0].target
            self._submit(asked.states, asked.pool, target, refresh=refresh)
        elif name == "cancel":
            self.backend.dismiss_addition()
        elif name == "upload":
            self.backend.dismiss_addition()
            self.store.choose("page", "refit")
        elif name == "show" and record:
            self.show(record.id)
        elif name == "confirm" and record and confirmed == text:
            self.backend.remove_states(text)
            gone = self.store.fit_id.rpartition("-")[0] == record.family
            self.store.show_fit("" if gone else self.store.fit_id)
        else:
            self._choice.choose(name, text)

    def close(self) -> None:
        """Give up a file that is still arriving."""
        self._uploads.clear()

    def _submit(self, states: tuple[str, ...], pool: str, target: Target, *, refresh: bool) -> None:
        if not self._submitted:
            self._submitted = BACKGROUND.submit(
                self.backend.add_states, states, pool, target, refresh=refresh
            )

    def show(self, fit_id: str) -> None:
        """Leave for the map of a fit."""
        self.store.against = ""
        self.store.show_fit(fit_id)
        self.store.choose("page", "explore")

    def _uploaded(self, refusal: str) -> None:
        self.problem = refusal
        self._choice.take(self._uploads)
        self._changed()


def _day(record: FitRecord) -> str:
    """When its tables were downloaded, as its notes have it."""
    found = re.search(r"downloaded on (\d{4}-\d\d-\d\d)", " ".join(record.provenance.notes))
    return found[1] if found else ""
