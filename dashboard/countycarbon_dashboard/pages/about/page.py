"""About: the method and its limits in plain words, the data, and credit."""

import countycarbon
from countycarbon_dashboard.prepared import tables
from countycarbon_dashboard.session.store import Store
from countycarbon_dashboard.session.view import View
from countycarbon_dashboard.web.markup import Markup, render


class AboutPage(View):
    """It can be read while the first fit is still running."""

    def __init__(self, store: Store) -> None:
        # GeoViews takes long to import, and most visits never open this page.
        from countycarbon_dashboard.figures.coverage import coverage_map

        super().__init__(store)
        fit, slots, layer = store.fit, {}, None
        if fit:
            slots["coverage"], layer = coverage_map(fit.study)
        summary = tables.summary(fit) if fit else None
        html = render(
            "pages/about/page.html", fit=fit, summary=summary, layer=layer, version=countycarbon.__version__
        )
        self._markup = Markup(html, slots=slots)

    def __panel__(self) -> Markup:
        return self._markup
