"""Explore: three linked maps, the county figure, the answer in words, and a table of counties."""

from countycarbon_dashboard.figures import style
from countycarbon_dashboard.figures.county import CountyFigure
from countycarbon_dashboard.figures.maps import LinkedMaps
from countycarbon_dashboard.prepared import layers, tables
from countycarbon_dashboard.prepared.inset import inset
from countycarbon_dashboard.prepared.ranking import table_page
from countycarbon_dashboard.session.store import Store
from countycarbon_dashboard.session.view import View
from countycarbon_dashboard.web.markup import Markup, render

CHOICES = ("year", "counties", "map1", "map2", "map3", "first", "last", "threshold", "units", "zoom")


class ExplorePage(View):
    """The first screen."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        scene = store.scene
        self._maps = LinkedMaps(scene.atlas, len(scene.maps))
        self._maps.on_select(store.pick)
        self._maps.on_zoom(store.move_to)
        self._has_canopy = tables.CANOPY in scene.fit.study.covariate_names
        self._figure = CountyFigure(scene.years, has_canopy=self._has_canopy)
        slots = self._maps.slots | {"county": self._figure.plot}
        self._markup = Markup(slots=slots, on_choice=store.choose)
        self.follow(self._update, *CHOICES, "sort", "table_page")
        self._update()

    def __panel__(self) -> Markup:
        return self._markup

    def _update(self) -> None:
        store, scene = self.store, self.store.scene
        shown = [scene.layer(key) for key in scene.maps]
        self._maps.paint([(layer, layer.row(scene.year_index)) for layer in shown])
        self._maps.select(scene.picked or scene.counties)
        self._maps.zoom(store.zoom)
        self._figure.show({scene.label(fips): scene.estimates(fips) for fips in scene.counties}, scene.units)
        self._figure.mark(scene.year)
        self._markup.html = render(
            "pages/explore/page.html",
            scene=scene,
            under_banner=bool(store.banner),
            layers=shown,
            menu=layers.menu(scene.fit),
            maps=self._maps,
            has_canopy=self._has_canopy,
            colours=style.SERIES,
            inset=inset(scene.atlas, scene.counties[0]),
            table=table_page(scene, store.sort, store.table_page),
        )
