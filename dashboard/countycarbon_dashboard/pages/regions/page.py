"""Regions: a state or any set of counties, added up from the joint draws."""

from countycarbon_dashboard.figures.charts import RegionFigure
from countycarbon_dashboard.figures.maps import LinkedMaps
from countycarbon_dashboard.prepared import evidence
from countycarbon_dashboard.session.store import Store
from countycarbon_dashboard.session.view import Page


class RegionsPage(Page):
    """A map to pick from, and the region's density, stock and trend."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        selection = store.selection
        self._maps = LinkedMaps(selection.basemap, 1)
        self._maps.on_select(store.pick)
        self._maps.on_zoom(store.move_to)
        self._maps.add_lasso()
        self._figure = RegionFigure(selection)
        self._mount(self._maps.slots | {"region": self._figure.plot})
        self.follow(self._update, "year", "counties", "first", "last", "units", "zoom", "drag")
        self._update()

    def _update(self) -> None:
        store, selection = self.store, self.store.selection
        layer, stocks = selection.layer("mean"), selection.stocks(selection.region)
        self._maps.paint([(layer, selection.year_index)])
        self._maps.select(selection.picked)
        self._maps.zoom(store.zoom)
        self._maps.drag_with(lasso=store.drag == "lasso")
        self._figure.show(selection)
        self._render(
            selection=selection,
            notes=selection.region_notes,
            key=self._figure.key,
            lopsided=evidence.years_of(selection.lopsided(selection.region)),
            layer=layer,
            stocks=stocks,
            maps=self._maps,
            drag=store.drag,
        )
