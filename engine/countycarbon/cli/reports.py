"""Summaries and comparisons as text for a terminal."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from countycarbon.responses import place_nouns

SIMULATED = "SIMULATED DATA: these numbers describe no real forest."


def describe(summary: Mapping[str, Any]) -> str:
    """`Fit.summary()` for a reader."""
    years, waic = summary["years"], summary["waic"]
    covariates = [
        name + " (interpolated)" * (name in summary["interpolated"]) for name in summary["covariates"]
    ]
    facts = {
        "Data": summary["name"],
        "Model": summary["model"],
        "Response": f"{summary['response']}: {summary['quantity']} ({summary['unit']})",
        "Pool": summary["pool"],
        place_nouns(summary["own_areas"])[1].capitalize(): f"{summary['counties']:,}",
        "Years": f"{years[0]}-{years[-1]}",
        "Plots": f"{summary['plots']:,}",
        "Linked plots": f"{summary['linked_plots']:,} with two visits or more",
        "Uneven years": _uneven_years(summary) or "none",
        "Covariates": ", ".join(covariates) or "none",
        "Space-varying": ", ".join(summary["varying"]) or "none",
        "Draws": f"{summary['draws']:,} saved from {summary['chains']} x {summary['iterations']:,} "
        f"iterations, seed {summary['seed']}, {summary['seconds']:.1f} s",
        "WAIC (SE)": _with_error(waic["waic"], waic["waic_se"]),
        "elpd (SE)": _with_error(waic["elpd"], waic["elpd_se"]),
        "p (SE)": _with_error(waic["p"], waic["p_se"]),
    }
    groups = [
        [
            row["group"],
            _number(row["share_ok"], ".1%"),
            _number(row["min_ess"], ",.0f"),
            _number(row["max_rhat"], ".3f"),
            "yes" if row["converged"] else "NO",
        ]
        for row in summary["diagnostics"]
    ]
    parts = [
        SIMULATED if summary["simulated"] else "",
        "\n".join(f"{name:<15}{value}" for name, value in facts.items()),
        "\n".join(cautions(summary)),
        without_direct_estimate(summary),
        _table(["Group", "within limits", "least ESS", "largest R-hat", "converged"], groups),
        summary["verdict"],
        "\n".join(f"Note: {note}" for note in summary["notes"]),
    ]
    return "\n\n".join(filter(None, parts))


def saved(summary: Mapping[str, Any], path: Path) -> str:
    """What `fit` has just written."""
    years, (_, places) = summary["years"], place_nouns(summary["own_areas"])
    return (
        f"Saved {path}: {summary['quantity']}, {summary['model']} model, {summary['plots']:,} plots, "
        f"{summary['counties']:,} {places}, {years[0]}-{years[-1]}, fitted in {summary['seconds']:.1f} s."
    )


def cautions(summary: Mapping[str, Any]) -> list[str]:
    """What to know before quoting any of a fit's numbers."""
    uneven = _uneven_years(summary)
    lopsided = (
        f"Visits are lopsided between plots with and without forest in {uneven}, which can tilt a trend."
    )
    return list(filter(None, [*summary["caveats"], summary["total_note"], uneven and lopsided]))


def without_direct_estimate(summary: Mapping[str, Any]) -> str:
    """How many county-years and plots a direct estimate cannot use, by the paper's three cases."""
    cases = dict(summary["no_direct_estimate"])
    totals = {"county_years": summary["counties"] * len(summary["years"]), "plots": summary["plots"]}
    cases["in all"] = {key: sum(case[key] for case in cases.values()) for key in totals}
    rows = [
        [name.replace("_", " "), *(f"{case[key]:,} ({case[key] / totals[key]:.1%})" for key in totals)]
        for name, case in cases.items()
    ]
    return _table(["No direct estimate", f"{place_nouns(summary['own_areas'])[0]}-years", "plots"], rows)


def ranking(rows: Sequence[Mapping[str, Any]]) -> str:
    """The rows of `compare` for a reader."""
    errors = {"elpd": "elpd_se", "p": "p_se", "waic": "waic_se", "elpd_diff": "diff_se"}
    cells = [
        [row["name"], row["model"], *(_with_error(row[value], row[error]) for value, error in errors.items())]
        for row in rows
    ]
    parts = [
        SIMULATED if any(row["simulated"] for row in rows) else "",
        _table(["Fit", "model", "elpd (SE)", "p (SE)", "WAIC (SE)", "elpd difference (SE)"], cells),
        "\n".join(f"{row['name']}: {row['verdict']}" for row in rows),
    ]
    return "\n\n".join(filter(None, parts))


def _uneven_years(summary: Mapping[str, Any]) -> str:
    return ", ".join(f"{row['state']} {row['year']}".strip() for row in summary["uneven_years"])


def _number(value: float | None, style: str) -> str:
    return "-" if value is None else format(value, style)


def _with_error(value: float, error: float) -> str:
    return f"{value:,.1f} ({error:,.1f})"


def _table(header: list[str], rows: list[list[str]]) -> str:
    """Aligned columns that are never wrapped or cut, however narrow the terminal."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in (header, *rows)
    )
