"""Sets of counties, added up draw by draw so that intervals respect the counties' correlation."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from countycarbon.errors import InputError
from countycarbon.results.draws import summarise
from countycarbon.study.study import Study

Regions = Mapping[str, Iterable[str | int]]

MG_PER_TG = 1e6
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


def densities(mu: np.ndarray, area: np.ndarray, regions: Iterable[np.ndarray]) -> np.ndarray:
    """Area-weighted means, from (draw, year, county) to (draw, year, region)."""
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
    mu: np.ndarray, area: np.ndarray, regions: Mapping[str, np.ndarray], years: Sequence[int], scale: float
) -> pd.DataFrame:
    """Density times `scale`, and total carbon and CO₂e in Tg, of each region in each year."""
    draws = densities(mu, area, regions.values())
    density = summarise(draws.transpose(0, 2, 1).reshape(len(mu), -1))
    hectares = np.repeat([area[rows].sum() for rows in regions.values()], len(years))
    totals = {
        ending: density[name] * hectares / MG_PER_TG
        for name, ending in {"mean": "", "lower": "_lower", "upper": "_upper"}.items()
    }
    return pd.DataFrame(
        {
            "region": [name for name in regions for _ in years],
            "year": np.tile(np.asarray(years, np.int64), len(regions)),
            **{name: values * scale for name, values in density.items()},
            **{f"total{ending}": values for ending, values in totals.items()},
            "area_ha": hectares,
            **{f"co2e{ending}": values * CO2_PER_CARBON for ending, values in totals.items()},
        }
    )
