"""What stands in for a page while its fit is being made: the progress, the plots and the covariate."""

from dataclasses import replace

import numpy as np
import pandas as pd

from countycarbon import Study
from countycarbon_dashboard.backend.records import Target
from countycarbon_dashboard.components.rewording import reworded
from countycarbon_dashboard.figures.maps import LinkedMaps
from countycarbon_dashboard.prepared import layers, scales
from countycarbon_dashboard.prepared.basemap import basemap
from countycarbon_dashboard.prepared.caching import per_object
from countycarbon_dashboard.prepared.layers import Layer
from countycarbon_dashboard.session.store import Store
from countycarbon_dashboard.session.view import Page


class WaitingPage(Page):
    """The data at once, and a provisional map as soon as the sampler has one."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._study = study = store.study
        self._target = store.backend.resolve(fit_id=store.fit_id).record.target
        self._layers = [*_data_layers(study), _provisional(study, self._target, None)] if study else []
        self._maps = LinkedMaps(basemap(study), len(self._layers)) if study else None
        self._preview: pd.DataFrame | None = None
        self._mount(self._maps.slots if self._maps else {})
        self.follow(self._update, "status", "error", "model")
        self._update()

    def _update(self) -> None:
        preview = self.store.status.preview if self.store.status else None
        if self._maps:
            if preview is not self._preview:
                self._preview = preview
                self._layers[-1] = _provisional(self._study, self._target, preview)
            self._maps.paint([(layer, 0) for layer in self._layers])
        tall = self._maps and self._maps.basemap.is_tall
        self._render(
            store=self.store,
            error=reworded(self.store.error),
            layers=self._layers,
            tall=tall,
            has_preview=preview is not None,
        )


@per_object(1)
def _data_layers(study: Study) -> list[Layer]:
    counts = study.plots["fips"].value_counts().reindex(study.counties["fips"], fill_value=0)
    shown = [layers.count_layer("Plots in all years", counts.to_numpy()[None])]
    last = study.covariates[study.covariates["year"] == study.years[-1]]
    for name in study.covariate_names[:1]:
        layer = layers.covariate_layer(name, last[name].to_numpy(np.float32)[None], study)
        shown.append(replace(layer, when=str(study.years[-1])))
    return shown


def _provisional(study: Study, target: Target, preview: pd.DataFrame | None) -> Layer:
    values = np.full((1, len(study.counties)), np.nan, dtype=np.float32)
    if preview is not None:
        means = preview[preview["year"] == study.years[-1]].set_index("fips")["mean"]
        values[0] = means.reindex(study.counties["fips"])
    scale = scales.sequential(values, scales.GREENS)
    return Layer(
        target.provisional_title(study),
        target.quantity(study).unit(),
        values,
        scale,
        when=str(study.years[-1]),
    )
