"""The files of a finished simulation study: tables, figure and a summary to read. All name the data."""

import re
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from countycarbon.files.atomic import replacing
from countycarbon.responses import Quantity
from countycarbon.results.table_files import write_table
from countycarbon.validation.figure import scores_against_n
from countycarbon.validation.populations import Population
from countycarbon.validation.scoring import CANOPY_CLASSES, Scores

# Each score's heading and format.
_HEADLINE = {
    "coverage": ("coverage of μ, %", ".1f"),
    "trend_coverage": ("coverage of trends, %", ".1f"),
    "rmse": ("RMSE of μ", ".2f"),
    "rmse_ratio": ("÷ paper's", ".2f"),
    "trend_rmse": ("RMSE of trends", ".3f"),
    "trend_rmse_ratio": ("÷ paper's", ".2f"),
}
_DENSITY = {
    "defined": ("interval defined, %", ".1f"),
    "bias": ("bias", "+.2f"),
    "rmse": ("RMSE", ".2f"),
    "coverage": ("coverage, %", ".1f"),
    "width": ("width", ".1f"),
}
_AGAINST_PAPER = {
    "rmse_against_paper": ("RMSE against paper, %", "+.1f"),
    "width_against_paper": ("width against paper, %", "+.1f"),
}
_TREND = {
    "trend_defined": ("interval defined, %", ".1f"),
    "trend_rmse": ("RMSE", ".3f"),
    "trend_coverage": ("coverage, %", ".1f"),
    "trend_width": ("width", ".2f"),
    "trend_significant": ("significant, %", ".1f"),
    "trend_false": ("falsely significant, %", ".1f"),
    "trend_false_of_significant": ("false among significant, %", ".1f"),
}
_CHECKS = {
    "estimated": ("estimate defined, %", ".1f"),
    "negative_mean": ("negative estimates, %", ".1f"),
    "negative_lower": ("negative lower bounds, %", ".1f"),
    "mean_against_data": ("mean against data, %", "+.1f"),
    "converged": ("fits converged, %", ".0f"),
}


def write_report(folder: Path, population: Population, scores: Scores) -> pd.DataFrame:
    """Write `summary.csv`, `county-years.csv`, `figure.png` and `summary.md`; return the first."""
    labels = {
        "population": population.name,
        "simulated": population.simulated,
        "response": population.response,
    }
    summary = scores.summary.assign(**labels)
    write_table(summary, folder / "summary.csv")
    write_table(scores.county_years.round(5).assign(**labels), folder / "county-years.csv")
    replicates = summary["replicates"].iloc[0]
    quantity = Quantity(population.response, population.study.pool)
    kind = "Simulated data" if population.simulated else "Real plots, resampled"
    title = f"{kind}: {replicates} replicate{'s' * int(replicates > 1)} of {population.name}"
    if (summary["converged"] < 100).any():
        title += " (not all fits converged)"
    with replacing(folder / "figure.png") as scratch:
        scores_against_n(scores.county_years, title, _unit(quantity)).savefig(scratch)
    with replacing(folder / "summary.md") as scratch:
        scratch.write_text(_markdown(title, summary, quantity), encoding="utf-8")
    return summary


def _unit(quantity: Quantity) -> str:
    return quantity.change_unit().replace("Mg/ha", "Mg C/ha")


def _markdown(title: str, summary: pd.DataFrame, quantity: Quantity) -> str:
    def rows(scope: str, canopy: str = "all") -> pd.DataFrame:
        return summary[(summary["scope"] == scope) & (summary["canopy"] == canopy)]

    by_class = pd.concat([rows("own", canopy) for canopy in CANOPY_CLASSES])
    level, unit = "Density" if quantity.is_carbon else quantity.title, _unit(quantity)
    tables = {
        f"{quantity.title} by county and year (μ), and its trend by county": _table(rows("own"), _HEADLINE),
        f"{level} ({unit}), wherever each estimator is defined": _table(
            rows("own"), _DENSITY | _AGAINST_PAPER
        ),
        f"{level}, on the county-years where all have an interval": _table(
            rows("common"), _DENSITY | _AGAINST_PAPER
        ),
        f"{level} by the county's mean canopy cover": _table(by_class, _DENSITY, ("canopy", "estimator")),
        f"Trends ({unit}/year), wherever each estimator is defined": _table(rows("own"), _TREND),
        "Trends, in the counties where all have an interval": _table(rows("common"), _TREND),
        "Other checks": _table(rows("own"), _CHECKS),
    }
    plain_title = re.sub(r"([\\`*_\[\]<>&|#])", r"\\\1", " ".join(title.split()))
    parts = [f"**{plain_title}.** Intervals are 95%; ± is the Monte Carlo standard error."]
    parts += [f"{caption}:\n\n{table}" for caption, table in tables.items() if table]
    return "\n\n".join(parts) + "\n"


def _table(
    rows: pd.DataFrame, columns: Mapping[str, tuple[str, str]], names: tuple[str, ...] = ("estimator",)
) -> str:
    """A Markdown table of those scores that have any value; empty if none has."""
    shown = {key: each for key, each in columns.items() if key in rows and rows[key].notna().any()}
    if not shown:
        return ""
    lines = [
        [*names, *(heading for heading, _ in shown.values())],
        ["---"] * len(names) + ["--:"] * len(shown),
    ]
    for row in rows.to_dict("records"):
        numbers = [_number(row[key], row[f"{key}_se"], style) for key, (_, style) in shown.items()]
        lines.append([row[name] for name in names] + numbers)
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _number(value: float, error: float, style: str) -> str:
    """The value, with its error if that shows at the same precision."""
    if pd.isna(value):
        return ""
    digits = style.lstrip("+")
    text = format(value, style)
    if float(text) == 0:
        # A rare event must not read as none at all.
        text = "0" if abs(value) < 1e-4 else format(value, style.replace(digits, ".1g"))
    text = text.replace("-", "−")
    return f"{text} ± {error:{digits}}" if float(format(error, digits)) > 0 else text
