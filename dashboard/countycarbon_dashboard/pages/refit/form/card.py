"""The form for a new fit, with its preview."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from typing import Any

from countycarbon.models import MODELS
from countycarbon.study.library.catalog import COVARIATES
from countycarbon_dashboard.backend.settings import LONGEST_NAME, MOST_JOBS, MOST_UPLOAD_BYTES
from countycarbon_dashboard.components.card import BACKGROUND, Card
from countycarbon_dashboard.components.rewording import COLUMNS
from countycarbon_dashboard.components.uploader import Uploader
from countycarbon_dashboard.pages.refit.form.data import FormData
from countycarbon_dashboard.pages.refit.form.empty_tables import empty_table
from countycarbon_dashboard.pages.refit.form.inputs import PLOT_UNITS
from countycarbon_dashboard.session.store import Store

_TEXTS = ("first", "last", *COLUMNS, "id_column", "plot_units", "decimal", "sheet")
_LONGEST_TEXT = 200


class FormCard(Card):
    """Every change is checked at once, by loading the study as the fit would."""

    template = "pages/refit/form/card.html"

    def __init__(self, store: Store, changed: Callable[[], None], form: FormData) -> None:
        self._form = form
        self._uploaders = {
            role: Uploader(role, f"Upload {role}", store.backend, form.uploads, self._uploaded)
            for role in ("plots", "covariates", "areas", "totals")
        }
        self._empty_tables: dict[str, Future[str]] = {}
        super().__init__(store, changed, self._uploaders)

    def update(self) -> bool:
        form, store = self._form, self.store
        if store.study:
            record = self.backend.resolve(fit_id=store.fit_id).record
            added = (
                each.provenance.states for each in self.backend.added() if each.dataset == record.dataset
            )
            form.start_from(record, store.study, next(added, ()))
        for role in [role for role, table in self._empty_tables.items() if table.done()]:
            self._uploaders[role].offer(f"{role}-template.csv", self._empty_tables.pop(role).result())
        checking = form.check()
        self.render(
            form=form,
            checking=checking,
            model=form.model or store.model,
            columns=COLUMNS,
            plot_units=PLOT_UNITS,
            library=COVARIATES,
            local=self.backend.is_local,
            limits={"jobs": MOST_JOBS, "megabytes": MOST_UPLOAD_BYTES // 2**20, "name": LONGEST_NAME},
        )
        return checking or bool(self._empty_tables)

    def choose(self, name: str, text: str) -> None:
        form, inputs, offers = self._form, self._form.inputs, self._form.offers
        if name == "use" and text in offers.covariates:
            form.ticks[text] = text not in offers.used(form.ticks)
        elif name == "vary" and text in offers.covariates:
            form.varying[text] = not form.varies(text)
        elif name == "state" and text in offers.states:
            self._change(states=tuple(sorted({*inputs.states} ^ {text})))
        elif name == "running" and text in offers.uploaded:
            self._change(running_total=tuple(sorted({*inputs.running_total} ^ {text})))
        elif name in ("fill", "zero", "biomass"):
            self._change(**{name: not getattr(inputs, name)})
        elif name in _TEXTS:
            self._change(**{name: text.strip()[:_LONGEST_TEXT]})
        elif name == "model" and text in MODELS:
            form.model = text
        elif name == "name":
            form.name = text[:_LONGEST_TEXT]
        elif name.startswith("remove-"):
            form.uploads.remove(name.removeprefix("remove-"), text)
            form.take_uploads()
        elif name == "template" and text in ("plots", "covariates"):
            if study := (form.preview and form.preview.study) or inputs.base:
                self._empty_tables[text] = BACKGROUND.submit(empty_table, text, study)
        elif name == "refit" and not form.submitted:
            form.submit(self.backend, form.model or self.store.model)
        else:
            form.choice.choose(name, text)

    def close(self) -> None:
        """Give up the files that are still arriving."""
        for role in self._uploaders:
            self._form.uploads.abandon(role)

    def _change(self, **changes: Any) -> None:
        self._form.inputs = replace(self._form.inputs, **changes)

    def _uploaded(self, refusal: str) -> None:
        self.problem = refusal
        self._form.take_uploads()
        self._changed()
