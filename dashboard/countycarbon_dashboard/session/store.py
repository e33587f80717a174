"""Everything that one visitor has chosen. Views read it and ask it for changes, and know nothing else."""

from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any
from urllib.parse import urlencode

import panel as pn
import param

from countycarbon import Fit
from countycarbon_dashboard import wording
from countycarbon_dashboard.backend.access import Backend
from countycarbon_dashboard.prepared import layers, tables
from countycarbon_dashboard.prepared.basemap import Box, basemap
from countycarbon_dashboard.session.choices import CHOICES
from countycarbon_dashboard.session.selection import Selection

PAGES = {
    "explore": "Explore",
    "years": "All years",
    "regions": "Regions",
    "model": "Model",
    "refit": "Refit",
    "about": "About",
}


class Store(param.Parameterized):
    """One visitor's choices. `query` writes them as a link, and the constructor reads that link."""

    page = param.String("explore")
    dataset = param.String()
    fit_id = param.String()
    model = param.String()
    against = param.String(doc="The fit that the Refit page compares with.")

    fit = param.Parameter(doc="The fit on show; None while it is being made.")
    study = param.Parameter()
    status = param.Parameter(doc="How far the fit has come, while it is being made.")
    error = param.String(doc="Why there will be no fit.")
    datasets = param.Dict({}, doc="The titles of the data sets on offer, by name.")
    fits = param.Dict({}, doc="The names of this data set's fits, by id.")
    banner = param.String(doc="A standing warning about the data.")
    message = param.String(doc="Why the last thing that the visitor tried did not work.")

    state = param.String()
    counties = param.Parameter(())
    year = param.Integer(None)
    first = param.Integer(None)
    last = param.Integer(None)
    units = param.String("Mg/ha")
    map1 = param.String("mean")
    map2 = param.String("sd")
    map3 = param.String("significant_trend")
    layer = param.String("mean")
    threshold = param.Number(None)
    sort = param.String("-mean")
    table_page = param.Integer(None)
    zoom = param.Parameter()
    drag = param.String("lasso")
    trace = param.String("mu")

    def __init__(self, backend: Backend, link: Mapping[str, str]) -> None:
        super().__init__()
        self.backend = backend
        self._waiting_choices = {name: link[name] for name in CHOICES if name in link}
        if link.get("page") in self.pages:
            self.page = link["page"]
        self.against = link.get("against", "")
        self._show(dataset=link.get("dataset", ""), fit_id=link.get("fit", ""), model=link.get("model", ""))

    @property
    def pages(self) -> dict[str, str]:
        """The titles of the pages that this server offers."""
        return {page: title for page, title in PAGES.items() if page != "refit" or not self.backend.read_only}

    @property
    def query(self) -> str:
        """The query string that restores this view. Choices left at their defaults are left out."""
        # A data set's own fit goes by the names of data and model, which mean the same on any server.
        is_own = self.fit_id == f"{self.dataset}-{self.model}"
        texts = {"dataset": self.dataset, "model": self.model} if is_own else {"fit": self.fit_id}
        texts |= {"page": self.page if self.page != self.param.page.default else "", "against": self.against}
        return urlencode(
            {name: text for name, text in texts.items() if text} | self._choice_texts(), safe=",:/"
        )

    @property
    def selection(self) -> Selection:
        """The choices with their defaults filled in. There must be a fit."""
        years, offered = self.fit.study.years, layers.titles(self.fit)
        maps = (self.map1, self.map2, self.map3)
        return Selection(
            fit=self.fit,
            state=self.state,
            units=self.units,
            year=self.year or years[-1],
            period=(self.first or years[0], self.last or years[-1]),
            threshold=tables.typical_density(self.fit, self.units)
            if self.threshold is None
            else self.threshold,
            picked=self.counties,
            maps=tuple(key if key in offered else "n" for key in maps),
            yearly_map=self.layer,
        )

    def choose(self, name: str, text: str) -> None:
        """Act on a control. Its name and text come from the browser, so nonsense is ignored."""
        with _one_message():
            self.message = ""
            if name == "page" and text in self.pages:
                self.page = text
            elif name == "dataset":
                self._show(dataset=text, model=self.model)
            elif name == "fit":
                self.show_fit(text)
            elif name == "model":
                self._show(fit_id=self.fit_id, model=text)
            elif self.fit and name in ("find", "pick", "add", "remove"):
                self._choose_county(name, text)
            elif self.fit and name in CHOICES:
                choice = CHOICES[name]
                with suppress(ValueError):
                    value = choice.read(text, self.fit) if text else self.param[choice.attribute].default
                    self._change(choice.attribute, value)

    def pick(self, counties: Iterable[str]) -> None:
        """Replace the picked counties."""
        with _one_message():
            self.message = ""
            self._change("counties", tuple(counties))

    def move_to(self, box: Box) -> None:
        """Note where the visitor has panned or zoomed to."""
        self.zoom = box

    def show_fit(self, fit_id: str) -> None:
        """Switch every page to another fit."""
        self._show(fit_id=fit_id)

    def refresh(self) -> None:
        """Ask the backend again what there is to show."""
        self._show(fit_id=self.fit_id)

    def _show(self, **asked: str) -> None:
        """Show the fit asked for, keeping every choice that still makes sense for it."""
        found = self.backend.resolve(**asked)
        record = found.record
        changes: dict[str, Any] = {}
        if found.fit is not self.fit:
            self._waiting_choices = self._choice_texts()
            if self.fit and record.dataset != self.dataset:
                self._waiting_choices.pop("zoom", None)
            changes = {"fit": found.fit} | (self._read(self._waiting_choices, found.fit) if found.fit else {})
        if found.study is not self.study:
            changes["study"] = found.study
        # One line for each family of fits, under this model if it has it: the model has its own switch.
        fits = self.backend.fits(record.dataset)
        fits += [each for each in fits if each.model == record.model]
        families = {each.family: each for each in [*fits, record]}
        datasets = dict.fromkeys([*self.backend.datasets(), record.dataset])
        self.param.update(
            dataset=record.dataset,
            fit_id=record.id,
            model=record.model,
            status=found.status,
            error=found.error or "",
            banner=found.notice,
            datasets={name: wording.DATASETS.get(name, name) for name in datasets},
            fits={each.id: each.name for each in families.values()},
            **changes,
        )

    def _choice_texts(self) -> dict[str, str]:
        if self.fit is None:
            return self._waiting_choices
        values = {name: getattr(self, choice.attribute) for name, choice in CHOICES.items()}
        return {
            name: choice.write(values[name], self.fit)
            for name, choice in CHOICES.items()
            if values[name] != self.param[choice.attribute].default
        }

    def _read(self, texts: Mapping[str, str], fit: Fit) -> dict[str, Any]:
        """The choices that make sense for a fit, and defaults for the rest."""
        values = {choice.attribute: self.param[choice.attribute].default for choice in CHOICES.values()}
        for name, text in texts.items():
            with suppress(ValueError):
                values[CHOICES[name].attribute] = CHOICES[name].read(text, fit)
        years = fit.study.years
        if (values["first"] or years[0]) >= (values["last"] or years[-1]):
            values |= {"first": None, "last": None}
        if not _in_state(fit, values["counties"], values["state"]):
            values["state"] = ""
        return values

    def _change(self, attribute: str, value: Any) -> None:
        """Set one choice, and at the same time any that would contradict it."""
        changes, selection = {attribute: value}, self.selection
        first, last = selection.period
        if attribute == "state":
            changes |= {"counties": (), "zoom": None, "table_page": None}
        elif attribute == "counties":
            changes["table_page"] = None
            if not _in_state(self.fit, value, self.state):
                changes |= {"state": "", "zoom": None}
        elif attribute == "sort":
            changes["table_page"] = 1
        elif attribute == "units" and value != self.units:
            changes["threshold"] = None
        elif attribute == "first" and value and value >= last:
            changes = {"first": min(value, selection.years[-1] - 1), "last": None}
        elif attribute == "last" and value and value <= first:
            changes = {"first": None, "last": max(value, selection.years[0] + 1)}
        self.param.update(changes)

    def _choose_county(self, action: str, text: str) -> None:
        study = self.fit.study
        fips = basemap(study).find(text, self.state)
        if fips is None:
            self.message = f"No {wording.areas(study, 1)} here is called “{text[:80]}”."
        elif action == "remove":
            self.pick(each for each in self.counties if each != fips)
        elif action == "add":
            shown = self.counties or (self.selection.counties if self.page == "explore" else ())
            self.pick(dict.fromkeys([*shown, fips]))
        else:
            self.pick([fips])


def _one_message() -> AbstractContextManager:
    """Send all changes together. While the page is still loading, Panel would drop what it holds."""
    return pn.io.hold() if pn.state.loaded else nullcontext()


def _in_state(fit: Fit, counties: Iterable[str], state: str) -> bool:
    areas = basemap(fit.study)
    return not state or all(areas.states[areas.position[fips]] == state for fips in counties)
