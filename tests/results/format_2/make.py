"""How the fits in this folder were made, from simulated plots, with the answers they gave.

Every later version must open these very files, so do not make them again. A new format gets a new folder.
"""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import countycarbon as cc

FOLDER = Path(__file__).parent
TABLES = ("estimates", "trends", "parameters", "regions", "effects", "diagnostics", "covariate_effects")


def simulated_study():
    rng, ids = np.random.default_rng(2), ["44001", "44003", "44005", "44007", "44009"]
    plots = pd.MultiIndex.from_product([ids, range(8), [0, 2]], names=["fips", "plot", "year"]).to_frame(
        False
    )
    forest = rng.choice([0, 0.5, 1], len(plots) // 2).repeat(2)
    plots = plots.assign(
        year=2010 + plots["year"] + plots["plot"] % 2,
        carbon=forest * (rng.gamma(5, 15, len(plots) // 2).repeat(2) + rng.uniform(0, 5, len(plots))),
        survey_weight=np.where(forest > 0, 1.2, 1),
        forest=forest,
        pool="live+roots",
    )
    cover = pd.DataFrame(
        {"fips": ids * 2, "year": np.repeat([2009, 2014], 5), "tcc": rng.uniform(30, 70, 10)}
    )
    study = cc.load_study(plots, cover, fill="linear")
    labels = {"notes": ("Every plot is simulated.",), "total_note": "These totals are simulated."}
    return replace(study, name="simulated example", simulated=True, **labels)


def keep(study, model, **options):
    fit = cc.fit(study, model=model, chains=2, draws=20, **options)
    fit.save(FOLDER / f"{model}.nc")
    tables = {name: json.loads(getattr(fit, name)().to_json(double_precision=12)) for name in TABLES}
    answers = {
        name: {key: list(rows.values()) for key, rows in table.items()} for name, table in tables.items()
    }
    answers["covariate_effects"].pop("sentence")
    answers |= {"summary": fit.summary(), "bounds": study.outlines().total_bounds.tolist()}
    (FOLDER / f"{model}.json").write_text(json.dumps(answers) + "\n", encoding="utf-8")


if __name__ == "__main__":
    study = simulated_study()
    keep(study, "paper", response="forest-share")
    keep(study, "calibrated", totals=pd.DataFrame({"state": ["RI"], "year": 2012, "total": 11.0, "se": 0.5}))
