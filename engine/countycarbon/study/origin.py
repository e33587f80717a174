"""What a study starts from: the user's plots, a data set's, or an earlier study."""

from dataclasses import dataclass, field

import numpy as np

from countycarbon.formats.table import Reading, Table
from countycarbon.geography.place_map import PlaceMap, bundled_map
from countycarbon.inputs.covariates import Offer
from countycarbon.inputs.plots import Plots
from countycarbon.study.study import Study


@dataclass(frozen=True, kw_only=True)
class Origin:
    """Plots on a map, with whatever else comes with them.

    Attributes:
        pairs: the neighbours, unless the user gives others.
        offers: the covariates that an earlier study brings.
        places: an earlier study's positions in the place map.
        study: the earlier study.
        whole_states: whether the counties are settled, so that no covariate table narrows them.
        defaults: the library's covariates to use unless the user names others.
        report: the account of an import, for the notes. It has been logged.
    """

    name: str
    place_map: PlaceMap
    plots: Plots
    pairs: np.ndarray
    offers: list[Offer] = field(default_factory=list)
    places: np.ndarray | None = None
    study: Study | None = None
    whole_states: bool = False
    defaults: tuple[str, ...] = ()
    report: str = ""


def from_study(study: Study, reading: Reading) -> Origin:
    """Take a study apart, so that it can be narrowed or given other covariates."""
    if study.shapes is None:
        place_map = bundled_map()
    else:
        import shapely

        shapes = shapely.from_wkb(study.shapes)
        place_map = PlaceMap(study.counties, np.empty((0, 2), int), shapes, reading.id_column or "fips")
    plots, covariates = study.plots, study.covariates
    table = Table(frame=covariates, label=study.name, reading=reading)
    position, year = place_map.positions(covariates["fips"]), covariates["year"].to_numpy()
    return Origin(
        name=study.name,
        place_map=place_map,
        plots=Plots(
            study.name,
            place_map.positions(plots["fips"]),
            plots["year"].to_numpy(),
            plots["carbon"].to_numpy(),
            details={
                name: column.array if name == "plot" else column.to_numpy()
                for name, column in plots.iloc[:, 3:].items()
            },
            pool=study.pool,
        ),
        pairs=np.column_stack([place_map.positions(study.adjacency[end]) for end in ("fips", "neighbor")]),
        offers=[Offer(name, table, position, year, {None: name}, True) for name in study.covariate_names],
        places=place_map.positions(study.counties["fips"]),
        study=study,
        whole_states=True,
    )
