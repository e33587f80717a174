"""A mirror with simulated canopy cover, in the shapes of the library's source."""

import pandas as pd
import pytest

from countycarbon.geography.bundled import county_table

PLANNING_REGIONS = [f"091{number}0" for number in range(1, 10)]


class Mirror:
    """A folder that stands in for the network. A county's cover is its latitude, plus 0, 10 and 6."""

    def __init__(self, folder):
        self.folder = folder
        self.latitude = county_table().set_index("fips")["latitude"]
        (folder / "covariates").mkdir(parents=True)

    def add_canopy(self, original=False):
        """The `original` files have two more columns, and planning regions with a cover of 11 to 19."""
        cover = self.latitude[~self.latitude.index.str.startswith("09")]
        if original:
            cover = pd.concat([cover, pd.Series(range(11, 20), PLANNING_REGIONS)]).sort_index()
        for year, more in ((2005, 0), (2015, 10), (2025, 6)):
            table = pd.DataFrame({"GEOID": cover.index, "year": year, "tcc_mean": cover.to_numpy() + more})
            if original:
                table = table.assign(weight_sum=1e6, valid_pixels=10**6)
            table.to_csv(self.folder / "covariates" / f"tcc_{year}.csv", index=False)


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    monkeypatch.setenv("COUNTYCARBON_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("COUNTYCARBON_MIRROR", str(tmp_path / "mirror"))
    return Mirror(tmp_path / "mirror")
