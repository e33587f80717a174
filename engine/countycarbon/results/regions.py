"""Sets of counties, added up draw by draw so that intervals respect the counties' correlation."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from countycarbon.errors import InputError
from countycarbon.responses import Quantity
from countycarbon.results.draws import summarise
from countycarbon.results.labels import Labels
from countycarbon.study.study import Study

Regions = Mapping[str, Iterable[str | int]]

CO2_PER_CARBON = 44 / 12


def members(study: Study, regions: Regions | None) -> dict[str, np.ndarray]:
    """Each region's sorted positions in `study.counties`; by default each state, and All."""
    counties = study.counties
    if regions is None:
        states = {str(name): rows for name, rows in sorted(counties.groupby("state").indices.items()) if name}
        return states | {"All": np.arange(len(counties))}
    if not isinstance(regions, Mapping) or not regions:
        raise InputError("Give regions as names with their counties, such as {'Sierra': ['06109', '06043']}.")
    rows = {fips: row for row, fips in enumerate(counties["fips"].tolist())}

    def find(region: str, part: str) -> Iterable[int]:
        code = part.zfill(5) if study.shapes is None else part
        if code in rows:
            return [rows[code]]
        for state in (part, part.upper()):
            if state and len(inside := np.flatnonzero(counties["state"] == state)):
                return inside
        raise InputError(
            f"Region {region!r} names {part!r}, which is not in this fit. "
            f"Use ids from the fips column, such as {counties['fips'].iloc[0]}."
        )

    found = {}
    for name, parts in regions.items():
        listed = [parts] if isinstance(parts, str | int) else parts
        positions = {row for part in listed for row in find(name, str(part).strip())}
        if not positions:
            raise InputError(f"Region {name!r} has no counties. Name at least one.")
        found[str(name)] = np.array(sorted(positions))
    return found


def county_weights(labels: Labels) -> tuple[np.ndarray, str]:
    """What each county counts for in a region, always above zero, and that basis in words."""
    study = labels.study
    area = study.counties["area_ha"].to_numpy(float)
    land = "land area" if study.shapes is None else "area of the outlines"
    if labels.quantity.total:
        return area, f"{land}, forested or not"
    plots, forest = study.plots, labels.observed["size"].reindex(study.plots.index, fill_value=0.0)
    county = pd.Index(study.counties["fips"]).get_indexer(plots["fips"])
    visits = np.asarray(plots.get("survey_weight", np.ones(len(plots))), float)
    found, seen = (np.bincount(county, values, len(area)) for values in (visits * forest, visits))
    if (forest > 0).all():
        # Such a table cannot tell a county's share of forest, but plots lie on a grid: their number can.
        weights, basis = found, "number of forest plots"
    else:
        share = np.divide(found, seen, out=np.full(len(area), found.sum() / seen.sum()), where=seen > 0)
        weights, basis = area * share, f"forest area: {land} times the plots' share of forest"
    # The trace of land area decides only in a region without any forest plot.
    return weights / weights.sum() + 1e-12 * area / area.sum(), basis


def densities(mu: np.ndarray, area: np.ndarray, regions: Iterable[np.ndarray]) -> np.ndarray:
    """Means weighted by `area`, from (draw, year, county) to (draw, year, region)."""
    flat = mu.reshape(-1, mu.shape[2])
    means = []
    for rows in regions:
        weights = np.zeros(len(area), dtype=mu.dtype)
        weights[rows] = area[rows] / area[rows].sum()
        # A slice with zero weights in its gaps costs no copy, unlike picking the columns.
        span = slice(rows[0], rows[-1] + 1)
        means.append(flat[:, span] @ weights[span])
    return np.stack(means, axis=-1).reshape(*mu.shape[:2], -1)


def stocks(
    draws: np.ndarray, study: Study, regions: Mapping[str, np.ndarray], quantity: Quantity, units: str
) -> pd.DataFrame:
    """Each region's level in each year from its `densities`, and the totals that the quantity has."""
    area, years = study.counties["area_ha"].to_numpy(float), study.years
    level = summarise(draws.transpose(0, 2, 1).reshape(len(draws), -1))
    hectares = np.repeat([area[rows].sum() for rows in regions.values()], len(years))
    totals = {
        ending: level[name] * hectares * quantity.total_factor(units)
        for name, ending in {"mean": "", "lower": "_lower", "upper": "_upper"}.items()
    }
    co2e = CO2_PER_CARBON if quantity.total == "carbon" else np.nan
    return pd.DataFrame(
        {
            "region": [name for name in regions for _ in years],
            "year": np.tile(np.asarray(years, np.int64), len(regions)),
            **{name: values * quantity.factor(units) for name, values in level.items()},
            **{f"total{ending}": values for ending, values in totals.items()},
            "area_ha": hectares,
            **{f"co2e{ending}": values * co2e for ending, values in totals.items()},
        }
    )
