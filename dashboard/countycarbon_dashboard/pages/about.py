"""About: the method and its limits in plain words, the data, and credit."""

import countycarbon
from countycarbon_dashboard.markup import Markup, render
from countycarbon_dashboard.prepared import tables
from countycarbon_dashboard.store import Store
from countycarbon_dashboard.view import View


class AboutPage(View):
    """It can be read while the first fit is still running."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        summary = tables.summary(store.fit) if store.fit else None
        self._markup = Markup(
            render("about.html", fit=store.fit, summary=summary, version=countycarbon.__version__)
        )

    def __panel__(self) -> Markup:
        return self._markup
