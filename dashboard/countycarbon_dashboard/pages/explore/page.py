"""Explore: three linked maps, the county figure, the answer in words, and a table of counties."""

from countycarbon_dashboard.figures import style
from countycarbon_dashboard.figures.charts import CountyFigure
from countycarbon_dashboard.figures.maps import LinkedMaps
from countycarbon_dashboard.prepared import layers
from countycarbon_dashboard.prepared.inset import inset
from countycarbon_dashboard.session.ranking import table_page
from countycarbon_dashboard.session.store import Store
from countycarbon_dashboard.session.view import Page

CHOICES = ("year", "counties", "map1", "map2", "map3", "first", "last", "threshold", "units", "zoom")


class ExplorePage(Page):
    """The first screen."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        selection = store.selection
        self._maps = LinkedMaps(selection.basemap, len(selection.maps))
        self._maps.on_select(store.pick)
        self._maps.on_zoom(store.move_to)
        # Room is kept for the notes of any county, so that a click does not resize the maps.
        self._notes = len(selection.notes(selection.basemap.fips, totals=True))
        self._figure = CountyFigure(selection)
        self._mount(self._maps.slots | {"county": self._figure.plot})
        self.follow(self._update, *CHOICES, "sort", "table_page")
        self._update()

    def _update(self) -> None:
        store, selection = self.store, self.store.selection
        shown = [selection.layer(key) for key in selection.maps]
        self._maps.paint([(layer, layer.row(selection.year_index)) for layer in shown])
        self._maps.select(selection.picked or selection.counties)
        self._maps.zoom(store.zoom)
        self._figure.show(selection)
        self._render(
            selection=selection,
            notices=bool(store.banner) + bool(selection.fit.caveats),
            notes=self._notes,
            layers=shown,
            menu=layers.menu(selection.fit),
            maps=self._maps,
            key=self._figure.key,
            colours=style.SERIES,
            inset=inset(selection.basemap, selection.counties[0]),
            table=table_page(selection, store.sort, store.table_page),
        )
