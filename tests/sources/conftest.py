"""Small simulated FIA tables, and the command line in this process."""

import logging
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from countycarbon import cli, import_fia


class Inventory(dict):
    """One state's simulated tables by name: 100 forest plots with three trees each, and 20 without."""

    def __init__(self, state=44):
        generator = np.random.default_rng(state)
        # Keys of 18 digits that differ in the last: as floats they would all be the same.
        keys = [f"{state}{10**15 + number}" for number in range(120)]
        forest = np.arange(120) < 100
        self["SURVEY"] = pd.DataFrame(
            {"CN": ["1", "2", "3"], "ANN_INVENTORY": list("YNY"), "P3_OZONE_IND": list("NNY")}
        ).assign(NOTES='Two lines,\nand a "quote"')
        self["PLOT"] = pd.DataFrame(
            {"CN": keys, "COUNTYCD": 1 + 2 * (np.arange(120) % 5), "MEASYEAR": 2008 + np.arange(120) % 12}
        ).assign(SRV_CN="1", STATECD=state, SUBCYCLE=1, QA_STATUS=1, KINDCD=2, INTENSITY=1)
        self["PLOT"] = self["PLOT"].assign(PLOT_STATUS_CD=np.where(forest, 1, 2), LON=-71.5, LAT=41.7)
        self["PLOT"] = self["PLOT"].assign(INVYR=self["PLOT"].MEASYEAR, PLOT=np.arange(120) + 1)
        diameter = generator.uniform(10, 25, 300).round(1)
        self["TREE"] = pd.DataFrame({"PLT_CN": np.repeat(keys[:100], 3), "DIA": diameter}).assign(
            CONDID=1, STATUSCD=1, TPA_UNADJ=6.0, CARBON_AG=diameter * 48, CARBON_BG=diameter * 12
        )
        self["TREE"]["DRYBIO_AG"] = diameter * 100
        basal_area = (0.005454 * diameter**2 * 6).reshape(100, 3).sum(axis=1)
        self["COND"] = pd.DataFrame({"PLT_CN": keys, "COND_STATUS_CD": np.where(forest, 1, 2)}).assign(
            CONDID=1, CONDPROP_UNADJ=1.0, BALIVE=np.append(basal_area, np.zeros(20))
        )
        for column in ("DOWN_DEAD", "LITTER", "SOIL_ORG", "UNDERSTORY_AG", "UNDERSTORY_BG"):
            self["COND"][f"CARBON_{column}"] = np.where(forest, 10.0, np.nan)
        pounds_per_acre = np.append((diameter * 48 * 6).reshape(100, 3).sum(axis=1), np.zeros(20))
        self.carbon = pounds_per_acre * 0.45359237 / 1000 / 0.40468564224

    def save(self, folder, prefix="RI_", **options):
        folder.mkdir(parents=True, exist_ok=True)
        for name, frame in self.items():
            frame.to_csv(folder / f"{prefix}{name}.csv", index=False, **options)
        return folder

    def save_zipped(self, folder, prefix="RI_"):
        folder.mkdir(parents=True, exist_ok=True)
        for name, frame in self.items():
            with zipfile.ZipFile(folder / f"{prefix}{name}.zip", "w") as archive:
                archive.writestr(f"{prefix}{name}.csv", frame.to_csv(index=False))
        return folder


@pytest.fixture
def inventory():
    return Inventory


@pytest.fixture
def tables():
    return Inventory()


@pytest.fixture
def run(monkeypatch, capsys):
    """Run a command line in this process; return its exit code and standard error."""
    logger = logging.getLogger("countycarbon")
    level = logger.level
    monkeypatch.setattr(logger, "propagate", logger.propagate)
    monkeypatch.setattr(cli.gc, "freeze", lambda: None)

    def run(*arguments):
        monkeypatch.setattr(logger, "handlers", [])
        monkeypatch.setattr(sys, "argv", ["countycarbon", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            cli.main()
        return ending.value.code, capsys.readouterr().err

    yield run
    logger.setLevel(level)


@pytest.fixture
def import_visits():
    """Import a PLOT table whose forest plots all hold 50 Mg C/ha. What it leaves out is filled in."""

    def import_visits(plot, **options):
        plot = pd.DataFrame(plot)
        defaults = {"CN": np.arange(len(plot)) + 1, "STATECD": 44, "COUNTYCD": 7, "PLOT_STATUS_CD": 1}
        plot = plot.assign(**{name: value for name, value in defaults.items() if name not in plot})
        conditions = plot.filter(["OWNGRPCD"]).assign(
            PLT_CN=plot.CN, CONDID=1, COND_STATUS_CD=plot.PLOT_STATUS_CD.replace(3, 5), CONDPROP_UNADJ=1
        )
        tables = {"PLOT": plot, "COND": conditions.assign(CARBON_SOIL_ORG=50 / 2.241702)}
        return import_fia(tables, pool="soil", **options)

    return import_visits
