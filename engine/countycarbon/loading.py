"""From a data set to a study."""

from countycarbon.errors import InputError
from countycarbon.study import Study


def load_study(*, dataset: str) -> Study:
    """The data set of this name."""
    if dataset == "california":
        from countycarbon.datasets.california import california_study

        return california_study()
    if dataset == "conus-simulated":
        from countycarbon.datasets.simulated import simulated_study

        return simulated_study()
    raise InputError(f"There is no data set '{dataset}'. Choose california or conus-simulated.")
