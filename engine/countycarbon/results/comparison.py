"""Ranking fits of the same plots by WAIC."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from countycarbon.errors import InputError
from countycarbon.responses import Quantity
from countycarbon.results.fit import Fit, open_fit
from countycarbon.results.tables import sum_over_plots, waic
from countycarbon.study.observations import observations

Source = Fit | str | PathLike[str]

# A difference counts as clear when it exceeds this many standard errors.
CLEAR = 2
# Below this gap in elpd the standard error is itself unreliable, and the fits predict much alike.
SMALL_GAP = 4
LIKELIHOODS = {"visits": "each visit by itself", "revisits": "each visit given the plot's earlier ones"}


class _Entry(NamedTuple):
    """What a comparison keeps of a fit, so that the draws of several files are never held together."""

    row: dict[str, Any]
    quantity: Quantity
    likelihood: str
    plots: pd.DataFrame
    pointwise: np.ndarray
    simulated: bool
    converged: bool


def compare(fits: Mapping[str, Source] | Sequence[Source]) -> pd.DataFrame:
    """Rank fits of the same plots by WAIC, best first.

    Args:
        fits: fits or their files, in a list or by name.

    Returns:
        `name, model, elpd, elpd_se, p, p_se, waic, waic_se, elpd_diff, diff_se, verdict, simulated,
        converged`. `elpd_diff` is the difference from the best fit, `diff_se` its standard error
        from the plot-by-plot differences, and `verdict` says in words what follows from the two.

    Raises:
        InputError: the fits differ in their plots, response, pool or likelihood.
    """
    if isinstance(fits, Fit | str | PathLike) or len(fits) < 2:
        raise InputError("A comparison needs at least two fits.")
    if isinstance(fits, Mapping):
        entries = [_entry(str(name), source) for name, source in fits.items()]
    else:
        entries = [
            _entry(f"fit {number}" if isinstance(source, Fit) else str(source), source)
            for number, source in enumerate(fits, 1)
        ]
    for entry in entries[1:]:
        _check_same_question(entries[0], entry)
        _check_same_plots(entries[0], entry)
    entries.sort(key=lambda entry: -entry.row["elpd"])
    best = entries[0]
    rows = []
    for entry in entries:
        difference, error = sum_over_plots(entry.pointwise - best.pointwise)
        if entry is best:
            verdict = "Has the lowest WAIC of these fits." + _doubts([best])
        else:
            verdict = _verdict(best, -difference, error) + _doubts([entry, best])
        labels = {"verdict": verdict, "simulated": entry.simulated, "converged": entry.converged}
        rows.append(entry.row | {"elpd_diff": difference, "diff_se": error} | labels)
    return pd.DataFrame(rows)


def _entry(name: str, source: Source) -> _Entry:
    fit = source if isinstance(source, Fit) else open_fit(source)
    row = {"name": name, "model": fit.model, **waic(fit.statistics)}
    pointwise = fit.statistics["waic_elpd"].to_numpy().astype(np.float64)
    likelihood, plots = (
        fit.settings.get("likelihood", "visits"),
        observations(fit.study, fit.quantity.response),
    )
    # Which visits belong together matters only to a likelihood of revisits.
    linked = likelihood == "revisits" and "plot" in fit.study.plots
    plots["plot"] = (
        fit.study.plots.groupby(["fips", "plot"], sort=False).ngroup().fillna(-1) if linked else -1
    )
    return _Entry(row, fit.quantity, likelihood, plots, pointwise, fit.study.simulated, fit.converged)


def _check_same_question(one: _Entry, other: _Entry) -> None:
    first, second = one.row["name"], other.row["name"]
    for what in ("response", "pool"):
        if (mine := getattr(one.quantity, what)) != (theirs := getattr(other.quantity, what)):
            raise InputError(
                f"{first} and {second} have different {what}s ({mine} against {theirs}), so their WAIC "
                f"cannot be compared. Fit both to the same {what}."
            )
    if one.likelihood != other.likelihood:
        raise InputError(
            f"{first} predicts {LIKELIHOODS[one.likelihood]}, and {second} {LIKELIHOODS[other.likelihood]}. "
            "Knowing the earlier visit makes that far easier, so their WAIC cannot be compared. Compare "
            "fits of one model."
        )


def _check_same_plots(one: _Entry, other: _Entry) -> None:
    count = len(one.plots)
    if count != len(other.plots):
        cause = f"{count:,} against {len(other.plots):,}"
    else:
        keys = ["fips", "year", "plot"]
        same = (one.plots[keys].to_numpy() == other.plots[keys].to_numpy()).all(1)
        # A spreadsheet keeps 15 digits, and the same plots saved that way are still the same plots.
        same &= np.isclose(one.plots["value"], other.plots["value"], rtol=1e-12, atol=0)
        if same.all():
            return
        cause = f"both have {count:,}, but their counties, years, ids or values differ"
    raise InputError(
        f"{one.row['name']} and {other.row['name']} were fitted to different plots ({cause}), so their "
        "WAIC cannot be compared. Fit both to the same plots, states and years."
    )


def _verdict(best: _Entry, gap: float, error: float) -> str:
    name = best.row["name"]
    if gap == 0 and error == 0:
        return f"Predicts the plots exactly as {name} does."
    amount = f"its elpd is lower by {gap:,.1f}"
    if gap < SMALL_GAP:
        return f"No clear difference from {name}: {amount}, and a gap under {SMALL_GAP} is too small to tell."
    if gap > CLEAR * error:
        return (
            f"Predicts the plots worse than {name}: {amount}, more than twice the standard error "
            f"of {error:,.1f}."
        )
    if gap > error:
        return (
            f"Not clearly worse than {name}: {amount}, which exceeds the standard error of {error:,.1f} "
            "but not twice that."
        )
    return f"Cannot be told apart from {name}: {amount}, within the standard error of {error:,.1f}."


def _doubts(entries: list[_Entry]) -> str:
    """What should temper a verdict about these fits."""
    doubts = ""
    if len({entry.row["model"] for entry in entries}) > 1:
        doubts += (
            " Between the paper's model and the calibrated one, WAIC mostly rewards the calibrated "
            "model's county variances, and says little about whose means are better."
        )
    for entry in entries:
        if not entry.converged:
            doubts += f" The WAIC of {entry.row['name']} is provisional: that fit has not converged."
    return doubts
