"""A visitor's half-filled form. It outlives the page, so that a look at another tab loses nothing."""

from concurrent.futures import Future
from dataclasses import replace

import panel as pn

from countycarbon import InputError, Study
from countycarbon_dashboard.backend.access import Backend
from countycarbon_dashboard.backend.records import FitRecord
from countycarbon_dashboard.components.card import BACKGROUND
from countycarbon_dashboard.components.target import TargetChoice
from countycarbon_dashboard.components.uploads import Uploads
from countycarbon_dashboard.pages.refit.form.inputs import Inputs
from countycarbon_dashboard.pages.refit.form.preview import Offers, Preview, Request, read
from countycarbon_dashboard.prepared.basemap import basemap

# The outlines of more take long enough to hold up other visitors, if the page had to work them out.
_FEW_AREAS = 300
_forms: dict[Backend, "FormData"] = {}


class FormData:
    """The choices for a new fit.

    Attributes:
        base: the record of the fit whose study the form starts from.
        ticks, varying: the ticks that the visitor has changed, by covariate.
        choice: what to estimate.
        model: empty for that of the fit on show.
        submitted: resolves to the record of the fit that was last asked for.
        awaited: that record, until its fit is ready.
        made: the families of the fits that were made from this form.
    """

    def __init__(self) -> None:
        self.uploads, self.inputs = Uploads(), Inputs()
        self.base: FitRecord | None = None
        self.ticks: dict[str, bool] = {}
        self.varying: dict[str, bool] = {}
        self.choice = TargetChoice()
        self.model = self.name = ""
        self.preview: Preview | None = None
        self.submitted: Future[FitRecord] | None = None
        self.awaited: FitRecord | None = None
        self.made: set[str] = set()
        self._reading: Future[Preview] | None = None

    @classmethod
    def of(cls, backend: Backend) -> "FormData":
        """The form of the visitor who has this backend."""
        if backend not in _forms:
            _forms[backend] = cls()
            pn.state.on_session_destroyed(lambda context: _forms.pop(backend).uploads.clear())
        return _forms[backend]

    @property
    def offers(self) -> Offers:
        """What there was to choose from when the files were last read."""
        return self.preview.offers if self.preview else Offers()

    @property
    def has_news(self) -> bool:
        """Whether a preview or a submission has ended, and nobody has looked yet."""
        return any(future and future.done() for future in (self._reading, self.submitted))

    def start_from(self, record: FitRecord, study: Study, states: tuple[str, ...]) -> None:
        """Follow the fit on show, unless it is a result of this form or differs only in its model.

        `states` are those of its data set, if that was added from FIA DataMart.
        """
        if record.family in self.made or (self.base and self.base.family == record.family):
            return
        self.base, self.inputs = record, replace(self.inputs, base=study, base_states=states)
        if self.inputs.start:
            self.choice = TargetChoice(record.target, study.pool)
            self.inputs, self.ticks, self.varying = self.inputs.whole(), {}, {}

    def take_uploads(self) -> None:
        """Use the files that are there now. Other plots bring other states and years."""
        plots, areas = (next(iter(self.uploads.paths(role)), None) for role in ("plots", "areas"))
        fia = self.uploads.paths("fia")
        same_plots = (plots, fia, areas) == (self.inputs.plots, self.inputs.fia, self.inputs.areas)
        inputs = self.inputs if same_plots else self.inputs.whole()
        self.inputs = replace(
            inputs, plots=plots, fia=fia, areas=areas, covariates=self.uploads.paths("covariates")
        )
        self.choice.take(self.uploads)

    @property
    def fixed_pool(self) -> str | None:
        """The pool of the plots, unless they come from FIA's tables, which have them all."""
        inputs = self.inputs
        if inputs.fia or (inputs.start and inputs.base_states):
            return None
        study = inputs.start or (self.preview and self.preview.study)
        return study.pool if study else "live"

    def varies(self, name: str) -> bool:
        """Whether a covariate's effect is to vary in space, if it is used."""
        base = self.inputs.start
        inherited = base and self.base and name in base.covariate_names
        return self.varying.get(name, name in self.base.varying if inherited and self.base else name == "tcc")

    def check(self) -> bool:
        """Bring the preview up to date, one reading at a time, and say whether one is under way."""
        if self._reading and self._reading.done():
            self.preview, self._reading = self._reading.result(), None
        request = self._request()
        has_plots = self.inputs.plots or self.inputs.fia or self.inputs.base
        if has_plots and not self._reading and not (self.preview and self.preview.request == request):
            self._reading = BACKGROUND.submit(read, request, self.offers)
        return self._reading is not None

    def submit(self, backend: Backend, model: str) -> None:
        """Ask for the fit as the form stands now, even if its preview is not there yet."""
        self.uploads.require_whole()
        request, preview, offers, name = self._request(), self.preview, self.offers, self.name
        target = self.choice.target
        names = [*offers.covariates, *self.varying, "tcc"]
        varying = {covariate for covariate in names if self.varies(covariate)}

        def refit() -> FitRecord:
            current = preview if preview and preview.request == request else read(request, offers)
            if (study := current.study) is None:
                raise InputError(current.error)
            if len(study.counties) > _FEW_AREAS:
                _ = basemap(study).packed, basemap(study).borders  # For the provisional map.
            chosen = [covariate for covariate in study.covariate_names if covariate in varying]
            return backend.refit(study, model=model, varying=chosen, name=name, target=target)

        self.submitted = BACKGROUND.submit(refit)

    def _request(self) -> Request:
        return Request(
            replace(self.inputs, pool="" if self.fixed_pool else self.choice.pool), dict(self.ticks)
        )
