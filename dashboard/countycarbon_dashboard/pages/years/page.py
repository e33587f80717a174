"""All years: one layer as small multiples on one colour scale."""

from countycarbon_dashboard.figures.maps import LinkedMaps
from countycarbon_dashboard.prepared import evidence, layers
from countycarbon_dashboard.session.store import Store
from countycarbon_dashboard.session.view import Page


class YearsPage(Page):
    """A map for every year."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        selection = store.selection
        self._maps = LinkedMaps(selection.basemap, len(selection.years))
        self._maps.on_select(store.pick)
        self._maps.on_zoom(store.move_to)
        self._mount(self._maps.slots)
        self.follow(self._update, "layer", "threshold", "units", "counties", "zoom")
        self._update()

    def _update(self) -> None:
        selection = self.store.selection
        layer = selection.layer(selection.yearly_map)
        rows = [(layer, index) for index in range(len(selection.years))]
        self._maps.paint(rows, labels=[f"{layer.title}, {year}" for year in selection.years])
        self._maps.select(selection.picked)
        self._maps.zoom(self.store.zoom)
        menu = {
            group: {key: title for key, title in titles.items() if layers.is_yearly(key)}
            for group, titles in layers.menu(selection.fit).items()
        }
        lopsided = evidence.years_of(selection.lopsided(selection.basemap.fips))
        self._render(lopsided=lopsided, selection=selection, layer=layer, menu=menu, maps=self._maps)
