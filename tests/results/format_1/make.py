"""How the fits in this folder were made, from simulated plots, with the answers they gave.

Every later version must open these very files, so do not make them again. A new format gets a new folder.
"""

import json
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import countycarbon as cc

FOLDER = Path(__file__).parent
TABLES = ("estimates", "trends", "parameters", "regions", "effects", "diagnostics")


def simulated_study(ids, **options):
    rng = np.random.default_rng(1)
    cells = pd.MultiIndex.from_product([ids, [2010, 2011, 2012]], names=["fips", "year"]).to_frame(False)
    cells = cells.assign(tcc=rng.uniform(20, 80, len(cells)), rain=rng.normal(1200, 100, len(cells)))
    plots = cells.loc[cells.index.repeat(np.arange(len(cells)) % 7)]
    forested = rng.random(len(plots)) < plots["tcc"] / 100
    plots = plots[["fips", "year"]].assign(carbon=forested * rng.gamma(5, 15, len(plots)))
    study = cc.load_study(plots, cells, **options)
    return replace(study, name="simulated example", simulated=True, notes=("Every plot is simulated.",))


def keep(study, model, varying):
    fit = cc.fit(study, model=model, varying=varying, chains=2, draws=20)
    fit.save(FOLDER / f"{model}.nc")
    answers = {name: json.loads(getattr(fit, name)().to_json(double_precision=12)) for name in TABLES}
    answers = {
        name: {key: list(rows.values()) for key, rows in table.items()} for name, table in answers.items()
    }
    answers |= {"summary": fit.summary(), "bounds": study.outlines().total_bounds.tolist()}
    (FOLDER / f"{model}.json").write_text(json.dumps(answers) + "\n", encoding="utf-8")


if __name__ == "__main__":
    keep(simulated_study(["44001", "44003", "44005", "44007", "44009"]), "paper", ["tcc"])
    names = ["east", "middle", "west"]
    squares = [shapely.box(x, 47, x + 1, 48) for x in (12, 11, 10)]
    areas = gpd.GeoDataFrame({"id": names}, geometry=squares, crs="EPSG:4326")
    keep(simulated_study(names, areas=areas, id_column="id"), "calibrated", [])
