"""What a fit is and whether to trust it, as plain values that JSON can hold."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from countycarbon.results import tables
from countycarbon.study.study import Study

GROUPS = {
    "mu": "densities",
    "trend": "trends",
    "beta": "yearly coefficients",
    "eta": "space-varying coefficients",
    "county variances": "county variances",
    "variances": "variances and correlations",
}
UNDEFINED = ("no plots", "one plot", "identical plots")


def summary(study: Study, settings: Mapping[str, Any], statistics: xr.Dataset) -> dict[str, Any]:
    """The content of `summary --json`."""
    diagnostics = tables.diagnostics(statistics)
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
        "total_note": study.total_note,
        **settings,
        "varying": list(settings["varying"]),
        "verdict": verdict(settings, diagnostics),
        "diagnostics": records(diagnostics),
        "waic": tables.waic(statistics),
        "no_direct_estimate": no_direct_estimate(study),
        "notes": list(study.notes),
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


def no_direct_estimate(study: Study) -> dict[str, dict[str, int]]:
    """The county-years, and the plots in them, in each case where a direct estimate is undefined."""
    direct = study.direct()
    counts = {case: direct["n"][direct["direct_status"] == case] for case in UNDEFINED}
    return {
        case.replace(" ", "_"): {"county_years": len(n), "plots": int(n.sum())} for case, n in counts.items()
    }


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """A table's rows, with None where a value is undefined."""
    return json.loads(table.to_json(orient="records", double_precision=15))
