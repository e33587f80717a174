"""The controls that the pages share, under the notices: search, state, year and units."""

from countycarbon import Study
from countycarbon_dashboard import wording
from countycarbon_dashboard.prepared.basemap import basemap
from countycarbon_dashboard.prepared.caching import per_object
from countycarbon_dashboard.session.store import Store
from countycarbon_dashboard.session.view import View
from countycarbon_dashboard.web.markup import Markup, render

MAP_PAGES = ("explore", "years", "regions")


class Toolbar(View):
    """It outlives the pages, so a control keeps the keyboard's focus while the page is rebuilt."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._search = Markup(on_choice=store.choose)
        self._markup = Markup(slots={"search": self._search}, on_choice=store.choose)
        self.follow(self._update, "fit", "page", "state", "year", "units", "banner", "message")
        self._update()

    def _update(self) -> None:
        store = self.store
        selection = store.selection if store.fit and store.page in MAP_PAGES else None
        if selection:
            self._search.html = _search_boxes(selection.fit.study)
        caveats = " ".join(store.fit.caveats) if store.fit and store.page != "add-state" else ""
        notices = (store.banner, "warning"), (caveats, "warning small"), (store.message, "error")
        self._markup.html = render(
            "components/toolbar.html",
            selection=selection,
            states=basemap(selection.fit.study).state_names if selection else {},
            has_year=store.page != "years",
            notices=[(text, kind) for text, kind in notices if text],
        )


@per_object(1)
def _search_boxes(study: Study) -> str:
    one = "a county" if wording.areas(study, 1) == "county" else "an area"
    return render("components/search.html", one=one, labels=sorted(basemap(study).labels))
