"""What a fit is and whether to trust it, as plain values that JSON can hold."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from countycarbon.results import tables
from countycarbon.results.labels import Labels
from countycarbon.results.revisits import linked_plots
from countycarbon.study.study import direct_estimates

GROUPS = {
    "mu": "estimates",
    "trend": "trends",
    "beta": "yearly coefficients",
    "eta": "space-varying coefficients",
    "county variances": "county variances",
    "variances": "variances and correlations",
}
UNDEFINED = ("no plots", "one plot", "identical plots")


def summary(labels: Labels, statistics: xr.Dataset) -> dict[str, Any]:
    """The content of `summary --json`."""
    study, settings, diagnostics = labels.study, labels.settings, tables.diagnostics(statistics)
    return {
        "name": study.name,
        "simulated": bool(study.simulated),
        "counties": len(study.counties),
        "own_areas": study.shapes is not None,
        "years": [int(year) for year in study.years],
        "plots": len(study.plots),
        "covariates": list(study.covariate_names),
        "interpolated": list(study.interpolated),
        "response": "carbon",
        "pool": study.pool,
        "quantity": labels.quantity.noun,
        "unit": labels.quantity.unit(),
        "linked_plots": linked_plots(study),
        "uneven_years": [{"state": state, "year": year} for state, year in labels.uneven_years],
        "borrowed": [] if labels.borrowed is None else study.counties["fips"][labels.borrowed].tolist(),
        "scaled": None,
        **settings,
        "varying": list(settings["varying"]),
        "verdict": verdict(settings, diagnostics),
        "diagnostics": records(diagnostics),
        "waic": tables.waic(statistics),
        "no_direct_estimate": no_direct_estimate(labels),
        "caveats": [*labels.caveats, *filter(None, [labels.borrowed_note])],
        "total_note": labels.total_note,
        "notes": [*study.notes, *settings.get("notes", ())],
    }


def verdict(settings: Mapping[str, Any], diagnostics: pd.DataFrame) -> str:
    """Whether the sampler ran long enough, in plain words."""
    if settings["converged"]:
        return "Converged: the chains agree and hold enough independent draws for means and 95% intervals."
    short = [GROUPS.get(group, group) for group in diagnostics["group"][~diagnostics["converged"]]]
    advice = "without a fixed number of draws" if settings.get("requested_draws") else "with more draws"
    return (
        f"Not converged: the chains disagree or hold too few independent draws for the "
        f"{', '.join(short) or 'estimates'}. Treat these numbers as provisional, and fit again {advice}."
    )


def no_direct_estimate(labels: Labels) -> dict[str, dict[str, int]]:
    """The county-years, and the plots in them, in each case where a direct estimate is undefined."""
    direct = direct_estimates(labels.study, labels.observed)
    counts = {case: direct["n"][direct["direct_status"] == case] for case in UNDEFINED}
    return {
        case.replace(" ", "_"): {"county_years": len(n), "plots": int(n.sum())} for case, n in counts.items()
    }


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """A table's rows, with None where a value is undefined."""
    return json.loads(table.to_json(orient="records", double_precision=15))
