"""The paper's figure: each county-year's bias, RMSE, coverage and width against its number of plots."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

COLOURS = {
    "direct": "#D55E00",
    "fay-herriot": "#CC79A7",
    "paper": "#0072B2",
    "sub-model": "#56B4E9",
    "calibrated": "#009E73",
}
SCORES = {
    "bias": "Bias ({unit})",
    "rmse": "RMSE ({unit})",
    "coverage": "Coverage (%)",
    "width": "Interval width ({unit})",
}
GROUPS = 12
_TICKS = (0, 1, 3, 10, 30, 100, 300, 1000, 3000, 10000)


def scores_against_n(county_years: pd.DataFrame, title: str, unit: str) -> Figure:
    """A row of panels per score and a column per estimator, with a point per county-year."""
    estimators = list(county_years["estimator"].unique())
    figure = Figure(figsize=(max(9, 1 + 2.3 * len(estimators)), 9.5), dpi=120, layout="constrained")
    axes = figure.subplots(len(SCORES), len(estimators), sharex=True, sharey="row", squeeze=False)
    lines = _group_means(county_years)
    for row, (key, label) in zip(axes, SCORES.items(), strict=True):
        for panel, estimator in zip(row, estimators, strict=True):
            _draw(panel, county_years[county_years["estimator"] == estimator], lines, key, estimator)
        row[0].set_ylabel(label.format(unit=unit))
        _scale(row[0], key, county_years[key].abs().max())
    for panel, estimator in zip(axes[0], estimators, strict=True):
        panel.set_title(estimator, color=COLOURS[estimator], fontweight="bold")
    most = county_years["n"].max()
    axes[0, 0].set_xscale("symlog", linthresh=1, linscale=0.3)
    ticks = [tick for tick in _TICKS if tick <= most]
    axes[0, 0].set_xticks(ticks, map(str, ticks))
    axes[0, 0].set_xlim(0.85 * county_years["n"].min() or -0.3, 1.2 * most)
    figure.suptitle(title, parse_math=False, wrap=True)
    figure.supxlabel(
        "Plots in the county-year, n. All axes but coverage are logarithmic beyond 1.\n"
        "A point is a county-year, over the replicates where the estimator is defined.\n"
        "Lines join the means of groups of similar n; grey lines are the other estimators.",
        fontsize="medium",
    )
    return figure


def _group_means(county_years: pd.DataFrame) -> pd.DataFrame:
    """Mean scores in groups of n: small counts alone if they are common, else of about equal size."""
    n = county_years["n"]
    alone = [count + 1 for count in range(3) if (n == count).mean() >= 0.01]
    edges = np.union1d(alone, np.quantile(n, np.arange(GROUPS) / GROUPS))
    return county_years.groupby(["estimator", np.digitize(n, edges)])[["n", *SCORES]].mean()


def _draw(panel: Axes, points: pd.DataFrame, lines: pd.DataFrame, key: str, estimator: str) -> None:
    opacity = float(np.clip(12 / np.sqrt(len(points)), 0.05, 0.6))
    panel.scatter(points["n"], points[key], s=6, color=COLOURS[estimator], alpha=opacity, linewidths=0)
    for name, line in lines.groupby("estimator"):
        own = name == estimator
        panel.plot(
            line["n"], line[key], color="black" if own else "0.6", lw=1.6 if own else 0.7, zorder=2 + own
        )
    if key in ("bias", "coverage"):
        panel.axhline(0 if key == "bias" else 95, color="0.2", linestyle="--", linewidth=0.8)
    panel.spines[["top", "right"]].set_visible(False)


def _scale(panel: Axes, key: str, largest: float) -> None:
    """Errors in desert and in forest differ a hundredfold, so their axes are logarithmic away from zero."""
    if key == "coverage":
        panel.set_ylim(-3, 103)
        return
    top = 1.2 * largest if largest > 1 else 1.2
    ticks = [tick for tick in _TICKS if tick <= top]
    if key == "bias":
        ticks = [-tick for tick in ticks[:0:-1]] + ticks
    panel.set_yscale("symlog", linthresh=1, linscale=0.5)
    panel.set_yticks(ticks, [str(tick).replace("-", "−") for tick in ticks])
    panel.set_ylim(-top if key == "bias" else 0, top)
