"""The form for a new fit, with its preview."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from typing import Any

from countycarbon_dashboard.backend.settings import LONGEST_NAME, MODELS, MOST_JOBS, MOST_UPLOAD_BYTES
from countycarbon_dashboard.pages.refit.card import BACKGROUND, Card
from countycarbon_dashboard.pages.refit.form.data import Draft
from countycarbon_dashboard.pages.refit.form.empty_tables import blank_table
from countycarbon_dashboard.pages.refit.form.inputs import COLUMNS, PLOT_UNITS
from countycarbon_dashboard.pages.refit.form.uploader import Uploader
from countycarbon_dashboard.session.store import Store

_CAPTIONS = {"plots": "Upload plots", "covariates": "Upload covariates", "areas": "Upload areas"}
_TEXTS = ("first", "last", *COLUMNS, "id_column", "plot_units", "decimal", "sheet")
_LONGEST_TEXT = 200


class Form(Card):
    """Every change is checked at once, by loading the study as the fit would."""

    template = "pages/refit/form/card.html"

    def __init__(self, store: Store, changed: Callable[[], None], draft: Draft) -> None:
        self._draft = draft
        self._uploaders = {
            role: Uploader(role, caption, store.backend, draft.uploads, self._uploaded)
            for role, caption in _CAPTIONS.items()
        }
        self._blanks: dict[str, Future[str]] = {}
        super().__init__(store, changed, self._uploaders)

    def update(self) -> bool:
        draft, store = self._draft, self.store
        if store.study:
            draft.start_from(self.backend.resolve(fit_id=store.fit_id).entry, store.study)
        for role in [role for role, blank in self._blanks.items() if blank.done()]:
            self._uploaders[role].offer(f"{role}-template.csv", self._blanks.pop(role).result())
        checking = draft.check()
        self.render(
            draft=draft,
            checking=checking,
            model=draft.model or store.model,
            columns=COLUMNS,
            plot_units=PLOT_UNITS,
            limits={"jobs": MOST_JOBS, "megabytes": MOST_UPLOAD_BYTES // 2**20, "name": LONGEST_NAME},
        )
        return checking or bool(self._blanks)

    def choose(self, name: str, text: str) -> None:
        draft, inputs, offers = self._draft, self._draft.inputs, self._draft.offers
        if name == "use" and text in offers.covariates:
            draft.ticks[text] = text not in offers.used(draft.ticks)
        elif name == "vary" and text in offers.covariates:
            draft.varying[text] = not draft.varies(text)
        elif name == "state" and text in offers.states:
            self._change(states=tuple(sorted({*inputs.states} ^ {text})))
        elif name in ("fill", "biomass"):
            self._change(**{name: not getattr(inputs, name)})
        elif name in _TEXTS:
            self._change(**{name: text.strip()[:_LONGEST_TEXT]})
        elif name == "model" and text in MODELS:
            draft.model = text
        elif name == "name":
            draft.name = text[:_LONGEST_TEXT]
        elif name.startswith("remove-"):
            draft.uploads.remove(name.removeprefix("remove-"), text)
            draft.take_uploads()
        elif name == "template" and text in ("plots", "covariates"):
            if study := (draft.preview and draft.preview.study) or inputs.base:
                self._blanks[text] = BACKGROUND.submit(blank_table, text, study)
        elif name == "refit" and not draft.submitted:
            draft.submit(self.backend, draft.model or self.store.model)

    def close(self) -> None:
        """Give up the files that are still arriving."""
        for role in self._uploaders:
            self._draft.uploads.abandon(role)

    def _change(self, **changes: Any) -> None:
        self._draft.inputs = replace(self._draft.inputs, **changes)

    def _uploaded(self, refusal: str) -> None:
        self.problem = refusal
        self._draft.take_uploads()
        self._changed()
