"""`--response forest-share` on real plots, against FIA's own estimates of each county's forest area."""

import argparse
import logging
from pathlib import Path

import numpy as np
import pandas as pd

import countycarbon


def studies(data: Path) -> dict[str, countycarbon.Study]:
    rhode_island = countycarbon.import_fia(data / "fia" / "CSV", all_intensities=True)
    return {
        "Rhode Island": countycarbon.load_study(rhode_island, use="tcc"),
        "Rhode Island, without `forest`": countycarbon.load_study(
            rhode_island.drop(columns="forest"), use="tcc"
        ),
        "Oregon": countycarbon.load_study(data / "oregon" / "plots.csv", data / "oregon" / "covariates.csv"),
        "California": countycarbon.load_study(dataset="california"),
    }


def row(study: countycarbon.Study, official: pd.DataFrame) -> list[str]:
    """The official figure averages the visits before its year, so ours is that of the five years up to it."""
    fit = countycarbon.fit(study, model="calibrated", response="forest-share")
    counties = study.counties.reset_index(drop=True).merge(official, on="fips")
    last = min(int(counties["year"].max()), study.years[-1])
    share = fit.posterior["mu"].sel(year=slice(last - 4, last), county=counties["fips"].to_numpy(str))
    draws = share.mean("year").to_numpy().reshape(-1, len(counties)) / 100 * counties["area_ha"].to_numpy()
    theirs, error = counties["forest_ha"].to_numpy(), counties["forest_ha_se"].to_numpy()
    total, (lower, upper) = draws.sum(axis=1).mean(), np.quantile(draws.sum(axis=1), [0.025, 0.975])
    agree = np.abs(draws.mean(axis=0) - theirs) < 1.96 * np.hypot(draws.std(axis=0), error)
    plots = study.plots.assign(forest=study.plots.get("forest", study.plots["carbon"] > 0))
    plain = plots.groupby("fips")["forest"].mean()[counties["fips"]].to_numpy() @ counties["area_ha"]
    return [
        f"{last - 4}–{last}",
        f"{total / 1000:,.0f} ({lower / 1000:,.0f} to {upper / 1000:,.0f})",
        f"{plain / 1000:,.0f}",
        f"{theirs.sum() / 1000:,.0f}",
        f"{100 * (total / theirs.sum() - 1):+.1f}",
        f"{agree.sum()} of {len(agree)}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path(__file__).resolve().parents[2] / "shared" / "data")
    data = parser.parse_args().data
    logging.getLogger("countycarbon").setLevel(logging.ERROR)
    official = pd.read_csv(data / "conus" / "official-forest-area.csv", dtype={"fips": str})
    print("| plots | years | model, 1,000 ha | all plots, unweighted | FIA | gap, % | counties that agree |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for name, study in studies(data).items():
        print(f"| {name} | {' | '.join(row(study, official))} |")


if __name__ == "__main__":
    main()
