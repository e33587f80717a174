"""What PLOT and SURVEY say of each visit's place in FIA's annual sample."""

import pandas as pd

from countycarbon.sources.fia.stages import Progress
from countycarbon.sources.fia.tables import FiaTable

_PLOT_CODES = {"UNITCD": "unit", "PLOT": "number", "KINDCD": "kind", "PLOT_NONSAMPLE_REASN_CD": "reason"}
_BASE_GRID = ["1", "01", "001"]
NOT_PLANNED = (1, 9, 11)
"""Reasons for not sampling a plot that leave no land unseen: abroad, dropped from the grid, at sea."""

COLUMNS = (
    *_PLOT_CODES,
    "SRV_CN",
    "PREV_PLT_CN",
    "INVYR",
    "SUBCYCLE",
    "QA_STATUS",
    "INTENSITY",
    "SAMP_METHOD_CD",
)
"""The columns of PLOT that are used where it has them."""


def places(plots: pd.DataFrame) -> pd.DataFrame:
    """Each visit's place in the survey. What the table does not tell is missing, empty or false."""
    visits = pd.DataFrame({"state": plots.STATECD, "county": plots.COUNTYCD, "year": plots.MEASYEAR})
    codes = plots.reindex(columns=[*_PLOT_CODES, "INVYR", "SAMP_METHOD_CD"]).astype("float32")
    visits[list(_PLOT_CODES.values())] = codes[list(_PLOT_CODES)]
    visits["panel"] = codes.INVYR.where(codes.INVYR != 9999)
    visits["previous"] = plots.get("PREV_PLT_CN", "")
    visits["reached"] = plots.PLOT_STATUS_CD.isin([1, 2])
    visits["reason"] = visits.reason.mask(visits.reached)
    visits["office"] = (codes.SAMP_METHOD_CD == 2) & (plots.PLOT_STATUS_CD == 2)
    visits["extra"] = ~plots.INTENSITY.isin(["", *_BASE_GRID]) if "INTENSITY" in plots else False
    return visits


def failures(
    plots: pd.DataFrame,
    surveys: FiaTable | None,
    warnings: list[str],
    progress: Progress | None,
    *,
    all_intensities: bool,
) -> pd.DataFrame:
    """Which visits are outside the annual sample. A column or value that is absent removes nothing."""
    known = plots.join(_survey_flags(plots, surveys, progress))
    absent: list[str] = []
    blanks: dict[str, pd.Series] = {}

    def outside(column: str, values: list, *, wanted: bool = True) -> pd.Series:
        if column not in known:
            absent.append(column)
            return pd.Series(False, index=plots.index)
        blank = known[column].isna() | known[column].isin([""])
        blanks[column] = blank
        return ~blank & (known[column].isin(values) != wanted)

    fails = pd.DataFrame(
        {
            "annual": outside("ANN_INVENTORY", ["Y"]) | outside("P3_OZONE_IND", ["N"]),
            "cycle": outside("INVYR", [9999], wanted=False) | outside("SUBCYCLE", [99], wanted=False),
            "quality": outside("QA_STATUS", [1, 7]),
            "kind": outside("KINDCD", [1, 2, 3]),
            "intensity": False if all_intensities else outside("INTENSITY", _BASE_GRID),
        }
    )
    if absent:
        cause = (
            "there is no SURVEY table, or no such column" if surveys is None else "there is no such column"
        )
        warnings.append(f"Skipped the filter on {', '.join(absent)}: {cause}.")
    passing = ~fails.any(axis=1)
    for column, blank in blanks.items():
        if count := int((blank & passing).sum()):
            warnings.append(f"{count:,} visits have no {column}, and pass that filter.")
    return fails


def _survey_flags(plots: pd.DataFrame, surveys: FiaTable | None, progress: Progress | None) -> pd.DataFrame:
    if surveys is None or "SRV_CN" not in plots:
        return pd.DataFrame(index=plots.index)
    flags = surveys.read(("CN",), ("ANN_INVENTORY", "P3_OZONE_IND"), progress)
    return flags.drop_duplicates("CN").set_index("CN").reindex(plots.SRV_CN).set_axis(plots.index)
