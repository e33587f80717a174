"""How often a state is said to have lopsided years, when it has none and when it has two.

python benchmarks/lopsided_years.py ../shared/data
"""

import argparse
import logging
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from countycarbon import Study, load_study
from countycarbon.study.calendar import uneven_years
from countycarbon.validation.populations import population_of
from countycarbon.validation.trajectories import trajectories


def report(label: str, samples: Iterable[Study], expected: tuple[int, ...] = ()) -> None:
    """Print in how many states exactly the expected years were found, with plot ids and without."""
    right: dict[str, list[bool]] = {"ids": [], "no ids": []}
    for sample in samples:
        versions = {"ids": sample} if "plot" in sample.plots else {}
        versions["no ids"] = replace(sample, plots=sample.plots.drop(columns="plot", errors="ignore"))
        for name, study in versions.items():
            found = uneven_years(study)
            right[name] += [
                tuple(year for where, year in found if where == state) == expected
                for state in study.counties["state"].unique()
            ]
    print(
        label,
        *(f"{name}: right in {sum(each)} of {len(each)}" for name, each in right.items() if each),
        sep="; ",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with california/, oregon/ and maine/plots.csv")
    parser.add_argument("--replicates", type=int, default=100, help="of a state; the nation gets a tenth")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    replicates = range(options.replicates)

    for state in ("california", "oregon"):
        population = population_of(load_study(options.data / state / "plots.csv"), 0)
        report(f"{state}, resampled", map(population.sample, replicates))
    for name in ("conus-simulated", "conus-permanent"):
        report(name, map(population_of(load_study(dataset=name), 0).sample, replicates[::10]))
    maine = load_study(options.data / "maine" / "plots.csv")
    for sample, step in [("all", 1), ("fifth", 1), ("missed", 1), ("missed", 2)]:
        population = trajectories(maine, sample=sample, visit_step=step)
        expected = population.study.years[-2:] if sample == "missed" else ()
        report(population.name, map(population.sample, replicates), expected)


if __name__ == "__main__":
    main()
