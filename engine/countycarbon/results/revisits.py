"""The evidence beside a trend: how revisited plots changed, and which years are lopsided."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from countycarbon.results.labels import Labels
from countycarbon.study.study import Study


def linked_plots(study: Study) -> int:
    """How many plots have two visits or more."""
    if "plot" not in study.plots:
        return 0
    return int((study.plots.groupby(["fips", "plot"], sort=False).size() > 1).sum())


def visits(labels: Labels) -> pd.DataFrame:
    """The observations that have an id, by plot and year: `plot, county` (numbers), `year, value, size`."""
    study = labels.study
    ids = study.plots.get("plot", pd.Series(dtype="str"))
    rows = labels.observed[labels.observed.index.isin(ids.dropna().index)]
    county = pd.Index(study.counties["fips"]).get_indexer(rows["fips"])
    plot = pd.factorize(ids.loc[rows.index])[0] * len(study.counties) + county
    return rows.drop(columns="fips").assign(plot=plot, county=county).sort_values(["plot", "year"])


def evidence(
    labels: Labels,
    linked: pd.DataFrame,
    years: Sequence[int],
    regions: Sequence[np.ndarray],
    weights: np.ndarray,
    scale: float,
) -> pd.DataFrame:
    """`revisit_mean, revisit_lower, revisit_upper, revisit_plots, uneven_years` for sets of counties.

    Args:
        linked: from `visits`.
        years: those of the trend.
        weights: what each county counts for in a region.
    """
    membership = pd.DataFrame(
        {
            "region": np.repeat(np.arange(len(regions)), [len(rows) for rows in regions]),
            "county": np.concatenate(regions),
        }
    )
    changes = _changes(linked[linked["year"].between(years[0], years[-1])])
    share = changes["size"] / changes.groupby("county")["size"].transform("sum")
    changes = membership.merge(changes.assign(weight=share * weights[changes["county"]]), on="county")
    table = _average(changes, either_way=not labels.quantity.is_carbon).reindex(range(len(regions))) * scale
    table["revisit_plots"] = np.bincount(changes["region"], minlength=len(regions))
    table["uneven_years"] = _uneven(labels, years, regions)
    return table.reset_index(drop=True)


def _changes(linked: pd.DataFrame) -> pd.DataFrame:
    """One row for each plot: its yearly change from its first visit to its last."""
    first, last = (linked.drop_duplicates("plot", keep=end).set_index("plot") for end in ("first", "last"))
    gap = last["year"] - first["year"]
    columns = {
        "county": first["county"],
        "change": (last["value"] - first["value"]) / gap,
        "size": np.minimum(first["size"], last["size"]),
        # How fast it would have changed, had it lost all it held.
        "at_stake": (np.maximum(first["value"], last["value"]) / gap).where(lambda rate: rate > 0),
    }
    return pd.DataFrame(columns)[gap > 0]


def _average(changes: pd.DataFrame, *, either_way: bool) -> pd.DataFrame:
    """Each region's weighted mean change, with a 95% interval that allows for rare, large losses.

    Most plots grow a little and a few are cut or burnt, so a small sample often holds no loss, and
    Student's interval is then too high and too narrow. The lower end is therefore also worked out with one
    more plot, a typical forested one that lost everything, and the lower of the two is kept. Land can
    turn into forest as abruptly as out of it, so for a share the upper end moves `either_way` too.
    """
    weight, change = changes["weight"], changes["change"]
    terms = {"w": weight, "wd": weight * change, "ww": weight**2}
    terms |= {"wwd": weight**2 * change, "wwdd": (weight * change) ** 2}
    sums, groups = pd.DataFrame(terms).groupby(changes["region"]).sum(), changes.groupby("region")
    usual, loss = sums["ww"] / sums["w"], groups["at_stake"].mean()

    def with_one_more(extra: pd.Series) -> pd.DataFrame:
        added = {"w": usual, "wd": usual * extra, "ww": usual**2, "wwd": usual**2 * extra}
        return sums + pd.DataFrame(added | {"wwdd": (usual * extra) ** 2})

    lower, upper = _interval(sums)
    lower = np.minimum(lower, _interval(with_one_more(-loss))[0])
    if either_way:
        upper = np.maximum(upper, _interval(with_one_more(loss))[1])
    # Like a direct estimate, one plot or identical plots say nothing of how far off their mean may be.
    varied = groups["change"].max() - groups["change"].min() > 1e-9 * loss
    mean = sums["wd"] / sums["w"]
    return pd.DataFrame(
        {"revisit_mean": mean, "revisit_lower": lower.where(varied), "revisit_upper": upper.where(varied)}
    )


def _interval(sums: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Student's interval for a weighted mean, with Kish's effective number of plots."""
    from scipy.special import stdtrit

    mean, n = sums["wd"] / sums["w"], sums["w"] ** 2 / sums["ww"]
    squares = (sums["wwdd"] - 2 * mean * sums["wwd"] + mean**2 * sums["ww"]).clip(lower=0)
    error = np.sqrt(squares * n / (n - 1).where(n > 1)) / sums["w"]
    margin = stdtrit(np.maximum(n - 1, 1), 0.975) * error
    return mean - margin, mean + margin


def _uneven(labels: Labels, years: Sequence[int], regions: Iterable[np.ndarray]) -> list[str]:
    states = labels.study.counties["state"].to_numpy()
    within = [(state, year) for state, year in labels.uneven_years if year in years]
    touched = (set(states[rows]) for rows in regions)
    return [", ".join(map(str, sorted({y for state, y in within if state in own}))) for own in touched]
