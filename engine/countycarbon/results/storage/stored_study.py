"""A study as the two groups in which ArviZ expects a model's data, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from countycarbon.study.study import Study

NUMERIC_DETAILS = ("survey_weight", "forest")


def to_groups(study: Study) -> tuple[dict[str, Any], xr.Dataset, xr.Dataset]:
    """The study's labels, its `observed_data` and its `constant_data`."""
    counties = study.counties
    position = pd.Index(counties["fips"]).get_indexer
    codes, sampled = pd.factorize(study.plots["fips"])
    observed = xr.Dataset(
        {
            "carbon": ("plot", study.plots["carbon"].to_numpy()),
            "county_index": ("plot", position(sampled).astype(np.int32)[codes]),
            "plot_year": ("plot", study.plots["year"].to_numpy(np.int32)),
        }
    )
    for name in NUMERIC_DETAILS:
        if name in study.plots:
            observed[name] = ("plot", study.plots[name].to_numpy(float))
    names = list(study.covariate_names)
    covariates = study.covariates[names].to_numpy(float).reshape(len(counties), len(study.years), len(names))
    pairs = np.column_stack([position(study.adjacency[end]) for end in ("fips", "neighbor")])
    constant = xr.Dataset(
        {
            "county_name": ("county", counties["county"].to_numpy(object)),
            "state": ("county", counties["state"].to_numpy(object)),
            "area_ha": ("county", counties["area_ha"].to_numpy()),
            "covariates": (("county", "year", "covariate"), covariates),
            "adjacency": (("pair", "end"), pairs.astype(np.int32)),
        },
        coords={
            "county": counties["fips"].to_numpy(object),
            "year": np.array(study.years),
            "covariate": np.array(names, dtype=object),
        },
    )
    if study.shapes is not None:
        constant["outline_size"] = ("county", [len(shape) for shape in study.shapes])
        constant["outline_wkb"] = ("byte", np.frombuffer(b"".join(study.shapes), np.uint8))
    if "plot" in study.plots:
        index, ids = pd.factorize(study.plots["plot"])
        observed["id_index"] = ("plot", index.astype(np.int32))
        constant["plot_id"] = ("id", ids.to_numpy(object))
    labels = {
        "name": study.name,
        "simulated": bool(study.simulated),
        "notes": list(study.notes),
        "pool": study.pool,
        "interpolated": list(study.interpolated),
        "total_note": study.total_note,
    }
    return labels, observed, constant


def from_groups(labels: Mapping[str, Any], observed: xr.Dataset, constant: xr.Dataset) -> Study:
    """The study that `to_groups` took apart."""
    stored = {name: variable.to_numpy() for name, variable in constant.variables.items()}
    counties = pd.DataFrame(
        {
            "fips": stored["county"],
            "county": stored["county_name"],
            "state": stored["state"],
            "area_ha": stored["area_ha"],
        }
    )
    fips, years = counties["fips"].array, stored["year"].astype(np.int64)
    plots = {
        "fips": fips.take(observed["county_index"].to_numpy()),
        "year": observed["plot_year"].to_numpy().astype(np.int64),
        "carbon": observed["carbon"].to_numpy(),
    }
    if "id_index" in observed:
        plots["plot"] = pd.array(stored["plot_id"], "str").take(observed["id_index"].values, allow_fill=True)
    plots |= {name: observed[name].to_numpy() for name in NUMERIC_DETAILS if name in observed}
    covariates = {"fips": fips.repeat(len(years)), "year": np.tile(years, len(fips))}
    for index, name in enumerate(stored["covariate"]):
        covariates[name] = stored["covariates"][:, :, index].ravel()
    one, other = stored["adjacency"].T
    shapes = None
    if "outline_wkb" in stored:
        pieces = np.split(stored["outline_wkb"], np.cumsum(stored["outline_size"])[:-1])
        shapes = tuple(piece.tobytes() for piece in pieces)
    return Study(
        name=labels["name"],
        counties=counties,
        years=tuple(years.tolist()),
        plots=pd.DataFrame(plots),
        covariates=pd.DataFrame(covariates),
        adjacency=pd.DataFrame({"fips": fips.take(one), "neighbor": fips.take(other)}),
        simulated=labels["simulated"],
        notes=tuple(labels["notes"]),
        shapes=shapes,
        pool=labels["pool"],
        interpolated=tuple(labels["interpolated"]),
        total_note=labels["total_note"],
    )
