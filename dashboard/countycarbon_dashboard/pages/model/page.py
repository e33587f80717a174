"""Model: whether the fit can be trusted, its parameters, and how it departs from the direct estimates."""

import panel as pn

from countycarbon_dashboard.figures.maps import LinkedMaps
from countycarbon_dashboard.prepared import layers, parameters, tables
from countycarbon_dashboard.session.store import Store
from countycarbon_dashboard.session.view import Page


class ModelPage(Page):
    """The verdict, the covariates' effects, whatever parameters the fit has, and a trace."""

    def __init__(self, store: Store) -> None:
        # HoloViews takes long to import, and most visits never open this page.
        from countycarbon_dashboard.figures import diagnostics

        super().__init__(store)
        self._charts = diagnostics
        fit = store.selection.fit
        self._parameters = parameters.parameters(fit)
        self._statistics = {key: parameters.statistics(fit, each) for key, each in self._parameters.items()}
        self._yearly = [key for key, each in self._parameters.items() if each.is_yearly]
        charts = {
            f"yearly{index}": diagnostics.by_year(fit.study.years, self._statistics[key])
            for index, key in enumerate(self._yearly)
        }
        self._variances = store.selection.layer("sigma2") if "sigma2" in layers.titles(fit) else None
        if self._variances:
            maps = LinkedMaps(store.selection.basemap, 1)
            maps.paint([(self._variances, 0)])
            charts |= maps.slots
        self._trace = pn.pane.Bokeh(sizing_mode="stretch_both", margin=0)
        self._direct = pn.pane.Bokeh(sizing_mode="stretch_both", margin=0)
        self._mount(charts | {"trace": self._trace, "direct": self._direct})
        self.follow(self._compare, "units")
        self.follow(self._update, "trace", "year", "units")
        self._compare()
        self._update()

    def _compare(self) -> None:
        estimates = tables.estimates(self.store.selection.fit, self.store.units)
        direct, model = estimates["direct_mean"].ravel(), estimates["mean"].ravel()
        self._direct.object = self._charts.against_direct(direct, model, self.store.selection.unit)

    def _update(self) -> None:
        selection = self.store.selection
        county = selection.counties[0]
        offered = {
            "mu": parameters.density(selection.fit, county, selection.label(county))
        } | self._parameters
        key = self.store.trace if self.store.trace in offered else "mu"
        self._trace.object = self._charts.trace(parameters.draws(selection.fit, offered[key], selection.year))
        self._render(
            selection=selection,
            summary=tables.summary(selection.fit),
            effects=tables.covariate_effects(selection.fit, selection.units)["sentence"].tolist(),
            parameters=self._parameters,
            statistics=self._statistics,
            yearly=self._yearly,
            variances=self._variances,
            offered=offered,
            traced=key,
            traced_statistics=parameters.statistics(selection.fit, offered[key]),
        )
