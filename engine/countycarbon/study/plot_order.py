"""A study's table of plots, sorted so that the order of the user's rows leaves no trace.

With millions of plots every copy of a column counts, so arrays are changed in place and dropped early.
"""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from countycarbon.formats.text_columns import TEXT, as_text, release
from countycarbon.geography.place_map import PlaceMap
from countycarbon.inputs.plots import Plots


def sorted_plots(plots: Plots, kept: np.ndarray, place_map: PlaceMap) -> pd.DataFrame:
    """`fips, year, carbon` and the details of the `kept` plots, sorted by all these columns."""
    order = _by_details(plots) if plots.details else _by_carbon(plots)
    order = order[kept[order]].astype(np.int32)
    release()
    details = {name: values[order] for name, values in plots.details.items()}
    release()
    fips = pa.array(place_map.table["fips"].tolist(), TEXT).take(plots.position[order])
    release()
    columns = {"year": plots.year[order].astype(np.int64), "carbon": plots.carbon[order]}
    return pd.DataFrame({"fips": pd.array(fips, dtype="str"), **columns, **details}, copy=False)


def _cells(plots: Plots) -> np.ndarray:
    """One number for each place and year. It fits in 32 bits, as there are at most 100,000 places."""
    return plots.position.astype(np.int32) * 10_000 + plots.year.astype(np.int32)


def _by_carbon(plots: Plots) -> np.ndarray:
    cell, carbon, count = _cells(plots), plots.carbon, len(plots.carbon)
    if ((cell[1:] > cell[:-1]) | ((cell[1:] == cell[:-1]) & (carbon[1:] >= carbon[:-1]))).all():
        return np.arange(count)
    # Carbon's rank fits beside the cell in one integer, which sorts several times faster than two keys.
    order = np.argsort(carbon).astype(np.int32)
    rank = cell[order].astype(np.int64)
    rank *= count
    rank += np.arange(count, dtype=np.int32)
    rank.sort()
    rank %= count
    return order[rank]


def _by_details(plots: Plots) -> np.ndarray:
    keys = {"cell": _cells(plots), "carbon": plots.carbon}
    for name, values in plots.details.items():
        # A plot without an id comes first.
        keys[name] = as_text(pd.Series(values)).fill_null("").combine_chunks() if name == "plot" else values
    return pc.sort_indices(pa.record_batch(keys), [(name, "ascending") for name in keys]).to_numpy()
