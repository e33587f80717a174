"""A place for a map whose areas may change."""

import panel as pn

from countycarbon import Study
from countycarbon_dashboard.figures.choropleth import Choropleth
from countycarbon_dashboard.prepared.basemap import basemap

_HEIGHT = 280


class MapSlot:
    """Outlines are sent again only when they differ."""

    def __init__(self) -> None:
        self.holder = pn.Column(sizing_mode="stretch_width", margin=0)
        self._shown: tuple[object, Choropleth] | None = None

    def of(self, study: Study) -> Choropleth:
        """The map of a study's areas, which is put in place if need be."""
        key = basemap(study), study.simulated
        if self._shown is None or self._shown[0] != key:
            self._shown = key, Choropleth(study, height=_HEIGHT)
            self.holder.objects = [self._shown[1]]
        return self._shown[1]

    def clear(self) -> None:
        """Take the map away."""
        if self._shown:
            self._shown, self.holder.objects = None, []
