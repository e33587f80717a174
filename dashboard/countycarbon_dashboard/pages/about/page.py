"""About: the method and its limits in plain words, the data, and credit."""

import countycarbon
from countycarbon.study.library.catalog import COVARIATES
from countycarbon_dashboard.prepared import evidence, tables
from countycarbon_dashboard.session.store import Store
from countycarbon_dashboard.session.view import Page


class AboutPage(Page):
    """It can be read while the first fit is still running."""

    def __init__(self, store: Store) -> None:
        # GeoViews takes long to import, and most visits never open this page.
        from countycarbon_dashboard.figures.coverage import coverage_map

        super().__init__(store)
        fit, slots, layer = store.fit, {}, None
        if fit:
            slots["coverage"], layer = coverage_map(fit.study)
        self._mount(slots)
        self._render(
            fit=fit,
            summary=tables.summary(fit) if fit else None,
            is_outdated=fit and fit.model == "calibrated" and not evidence.corrects(fit),
            layer=layer,
            library=COVARIATES.values(),
            version=countycarbon.__version__,
        )
