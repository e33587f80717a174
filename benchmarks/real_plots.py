"""The estimators on real plots, where no truth is known: cross-validation, and the largest fires.

The resampled population is smooth by construction, which favours smooth models. These two checks are not.

    python benchmarks/real_plots.py
    python benchmarks/real_plots.py --plots plots.csv --covariates covariates.csv
"""

import argparse
from dataclasses import replace

import numpy as np

from countycarbon import Study, fit, load_study
from countycarbon.validation.estimators import ESTIMATORS, SAMPLED, Settings, estimate
from countycarbon.validation.populations import by_county_and_year, plot_cells

# The years on each side of a loss whose plots are pooled for the direct estimate of the change.
WINDOW = 3
LOSSES = 4
# Always shown, for the Rim Fire of 2013.
TUOLUMNE = "06109"


def print_table(title: str, headings: list[str], rows: list[list[str]]) -> None:
    print(f"\n{title}\n")
    for row in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(row)} |")


def held_out_errors(study: Study, estimator: str, folds: int) -> np.ndarray:
    """Each plot's squared error when predicted without its fold; the folds are the same for all."""
    county, year = plot_cells(study)
    fold = np.random.default_rng(0).permutation(len(county)) % folds
    predicted = np.empty(len(county))
    for k in range(folds):
        held = fold == k
        rest = replace(study, plots=study.plots[~held].reset_index(drop=True))
        predicted[held] = estimate(estimator, rest, Settings(seed=k)).density[0, county[held], year[held]]
    return (study.plots["carbon"].to_numpy() - predicted) ** 2


def cross_validate(study: Study, estimators: list[str], folds: int) -> None:
    errors = {name: held_out_errors(study, name, folds) for name in estimators}
    common = ~np.isnan(list(errors.values())).any(axis=0)
    county = plot_cells(study)[0][common]
    rows = []
    for name, each in errors.items():
        gap = (each - errors[estimators[0]])[common]
        # Plots of one county share an estimate, and are visited again, so errors are clustered by county.
        by_county = np.bincount(county, gap - gap.mean())[np.unique(county)]
        se = np.sqrt(len(by_county) * by_county.var(ddof=1)) / len(gap)
        rows.append([name, f"{each[common].mean():.1f}", f"{gap.mean():+.1f} ± {se:.1f}" if se else ""])
    title = (
        f"{study.name}: {folds}-fold cross-validation on the {common.sum():,} of {len(common):,} plots that "
        "all can predict, (Mg C/ha)², ± one standard error:"
    )
    print_table(title, ["estimator", "mean squared error", f"against {estimators[0]}"], rows)


def follow_losses(study: Study, models: list[str]) -> None:
    """Around the largest two-year falls in canopy cover, each model's change beside that of the plots."""
    if "tcc" not in study.covariate_names:
        return
    cover = by_county_and_year(study, study.covariates["tcc"])
    fall = cover[:, :-2] - cover[:, 2:]
    if not (fall > 0).any():
        return
    fits = {name: fit(study, **SAMPLED[name]) for name in models}
    rows = []
    largest = np.argsort(-fall.max(axis=1))[:LOSSES]
    for j in dict.fromkeys([*np.flatnonzero(study.counties["fips"] == TUOLUMNE), *largest]):
        t = fall[j].argmax()
        fips, name = study.counties.iloc[j][["fips", "county"]]
        first, last = study.years[t], study.years[t + 2]
        plots = study.plots[study.plots["fips"] == fips]
        before = plots["carbon"][plots["year"].between(first - WINDOW + 1, first)]
        after = plots["carbon"][plots["year"].between(last, last + WINDOW - 1)]
        changes = [each.change(first, last).set_index("fips").loc[fips] for each in fits.values()]
        rows.append(
            [
                f"{name}, {first} to {last}",
                f"{cover[j, t]:.1f} to {cover[j, t + 2]:.1f}",
                f"{after.mean() - before.mean():+.1f} ± {np.hypot(after.sem(), before.sem()):.1f}",
                *(f"{each['mean']:+.1f} ({each['lower']:+.1f} to {each['upper']:+.1f})" for each in changes),
            ]
        )
    title = (
        f"{study.name}: change in Mg C/ha, with 95% intervals, over large falls in canopy cover. "
        f"Plots are pooled over up to {WINDOW} years on each side, ± one standard error:"
    )
    print_table(title, ["county", "canopy cover, %", "plots", *models], rows)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--plots", help="a plot table; by default the california data set")
    parser.add_argument("--covariates", action="append", default=[])
    parser.add_argument("--estimators", nargs="+", choices=ESTIMATORS, default=ESTIMATORS)
    parser.add_argument("--folds", type=int, default=10)
    options = parser.parse_args()
    study = load_study(options.plots, options.covariates, dataset=None if options.plots else "california")
    cross_validate(study, sorted(options.estimators, key=lambda name: name != "paper"), options.folds)
    follow_losses(study, [name for name in options.estimators if name in SAMPLED])


if __name__ == "__main__":
    main()
