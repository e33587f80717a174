"""Regions: a state or any set of counties, added up from the joint draws."""

from countycarbon_dashboard.figures.maps import LinkedMaps
from countycarbon_dashboard.figures.region import RegionFigure
from countycarbon_dashboard.session.store import Store
from countycarbon_dashboard.session.view import View
from countycarbon_dashboard.web.markup import Markup, render


class RegionsPage(View):
    """A map to pick from, and the region's density, stock and trend."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        scene = store.scene
        self._maps = LinkedMaps(scene.atlas, 1)
        self._maps.on_select(store.pick)
        self._maps.on_zoom(store.move_to)
        self._maps.add_lasso()
        self._figure = RegionFigure(scene.years)
        slots = self._maps.slots | {"region": self._figure.plot}
        self._markup = Markup(slots=slots, on_choice=store.choose)
        self.follow(self._update, "year", "counties", "first", "last", "units", "zoom", "drag")
        self._update()

    def __panel__(self) -> Markup:
        return self._markup

    def _update(self) -> None:
        store, scene = self.store, self.store.scene
        layer, stocks = scene.layer("mean"), scene.stocks(scene.region)
        self._maps.paint([(layer, scene.year_index)])
        self._maps.select(scene.picked)
        self._maps.zoom(store.zoom)
        self._maps.drag_with(lasso=store.drag == "lasso")
        self._figure.show(stocks, scene.year, scene.units)
        self._markup.html = render(
            "pages/regions/page.html",
            scene=scene,
            layer=layer,
            stocks=stocks,
            maps=self._maps,
            drag=store.drag,
        )
