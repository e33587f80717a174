"""One map of any values, with its title and legend."""

import numpy as np
import pandas as pd
from panel.viewable import Viewer

from countycarbon import Study
from countycarbon_dashboard.figures.maps import LinkedMaps
from countycarbon_dashboard.prepared import scales
from countycarbon_dashboard.prepared.basemap import basemap
from countycarbon_dashboard.prepared.layers import Layer
from countycarbon_dashboard.web.markup import Markup, render


class Choropleth(Viewer):
    """A map of a study's areas. Showing new values sends only those values."""

    def __init__(self, study: Study, *, height: int = 360) -> None:
        super().__init__()
        self._maps = LinkedMaps(basemap(study), 1)
        self._frame = {"height": height, "simulated": study.simulated, "tall": self._maps.basemap.is_tall}
        self._markup = Markup(slots=self._maps.slots)
        self.show(pd.Series(dtype=float), title="", unit="")

    def show(self, values: pd.Series, *, title: str, unit: str, diverging: bool = False) -> None:  # type: ignore[override]
        """Colour the areas by `values`, which are indexed by their ids; the others have no data."""
        row = values.reindex(self._maps.basemap.fips).to_numpy(np.float32)[None]
        scale = scales.diverging(row) if diverging else scales.sequential(row, scales.GREENS)
        layer = Layer(title, unit, row, scale)
        self._maps.paint([(layer, 0)])
        self._markup.html = render("figures/choropleth.html", layer=layer, **self._frame)

    def __panel__(self) -> Markup:
        return self._markup
