"""The app that each visitor gets: a store, the parts around the page, and the one page that is open."""

from functools import cache
from typing import Any

import jinja2
import panel as pn

from countycarbon import Fit
from countycarbon_dashboard.backend.process import connect
from countycarbon_dashboard.components.header import ADD_STATE, Header
from countycarbon_dashboard.components.toolbar import Toolbar
from countycarbon_dashboard.pages.about.page import AboutPage
from countycarbon_dashboard.pages.add_state.page import AddStatePage
from countycarbon_dashboard.pages.explore.page import ExplorePage
from countycarbon_dashboard.pages.model.page import ModelPage
from countycarbon_dashboard.pages.refit.page import RefitPage
from countycarbon_dashboard.pages.regions.page import RegionsPage
from countycarbon_dashboard.pages.waiting.page import WaitingPage
from countycarbon_dashboard.pages.years.page import YearsPage
from countycarbon_dashboard.prepared import layers
from countycarbon_dashboard.prepared.basemap import basemap
from countycarbon_dashboard.session.store import Store
from countycarbon_dashboard.session.view import View
from countycarbon_dashboard.web.assets import asset, web_file
from countycarbon_dashboard.web.browser import Browser

POLL_MILLISECONDS = 300
PAGE_CLASSES = {
    "explore": ExplorePage,
    "years": YearsPage,
    "regions": RegionsPage,
    "model": ModelPage,
    "refit": RefitPage,
    "about": AboutPage,
    ADD_STATE: AddStatePage,
    "waiting": WaitingPage,
}


def create_app() -> pn.Template:
    """The page for a new visitor, showing what their link asks for."""
    link = {
        name: values[-1].decode(errors="replace") for name, values in pn.state.session_args.items() if values
    }
    store = Store(connect(prepare), link)
    if link.get("page") == ADD_STATE:
        store.page = ADD_STATE
    return Site(store).template


def prepare(fit: Fit) -> None:
    """Work out what a fit's first screen needs, so that no visitor waits for it. Safe on any thread."""
    areas, years, units = basemap(fit.study), fit.study.years, Store.units
    for name in ("packed", "borders", "centres", "alphabetical_rank"):
        getattr(areas, name)
    options = layers.LayerOptions(Store.state, units, (years[0], years[-1]), 0)
    for key in {Store.map1, Store.map2, Store.map3} & set(layers.titles(fit)):
        layers.layer(fit, key, options)


class Site(View):
    """Mounts the open page, keeps the address up to date, and lets go of it all when the visitor leaves."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._browser = Browser(query=store.query)
        self._header, self._toolbar = Header(store, self._browser), Toolbar(store)
        self._holder = pn.Column(sizing_mode="stretch_width", margin=0)
        self._page: Any = None
        self._page_key: tuple = ()
        self._mount()
        self.follow(self._mount, "page", "fit", "study", "state")
        self.follow(self._write_address, *store.param)
        self._poll = pn.state.add_periodic_callback(store.refresh, POLL_MILLISECONDS, start=False)
        pn.state.onload(self._poll_while_fitting)
        self.follow(self._poll_while_fitting, "status")
        parts = {
            "header": self._header,
            "toolbar": self._toolbar,
            "page": self._holder,
            "browser": self._browser,
        }
        self.template = pn.Template(_site_template(), items=parts)
        self.template.add_variable("stylesheet", asset("dashboard.css"))
        self.template.add_variable("logo", asset("logo.svg"))
        pn.state.on_session_destroyed(lambda context: self.close())

    def close(self) -> None:
        super().close()
        self._poll.running = False
        for part in (self._page, self._header, self._toolbar, self._browser):
            part.close()

    def _mount(self) -> None:
        store = self.store
        if store.page in ("refit", ADD_STATE):
            key: tuple = (store.page,)
        elif store.fit or store.page == "about":
            key = (store.page, store.fit, store.state)
        else:
            key = ("waiting", store.study)
        if key == self._page_key:
            return
        if self._page is not None:
            self._page.close()
        self._page = PAGE_CLASSES[key[0]](store)
        self._page_key = key
        self._holder.objects = [self._page]

    def _poll_while_fitting(self) -> None:
        self._poll.running = self.store.status is not None

    def _write_address(self) -> None:
        self._browser.query = self.store.query


@cache
def _site_template() -> jinja2.Template:
    return pn.Template(web_file("components/site.html")).template
