"""Tables with the right columns and nothing measured in them, for the visitor to fill in."""

import re

from countycarbon import Study


def empty_table(role: str, study: Study) -> str:
    """CSV for "covariates", with every county and year of a study, or for "plots", with its first few."""
    cells = study.covariates[["fips", "year"]]
    if role == "plots":
        table = cells.head(5).assign(carbon="")
    else:
        names = (
            study.counties[["fips", "county", "state"]] if study.shapes is None else study.counties[["fips"]]
        )
        table = names.merge(cells).assign(my_covariate="")
    if study.shapes is not None:
        table["fips"] = table["fips"].map(_as_text)
    return "\ufeff" + table.to_csv(index=False, lineterminator="\r\n")


def _as_text(text: str) -> str:
    """An area's id, which a spreadsheet must not take for a formula."""
    return f"'{text}" if re.match(r"\s*[=+\-@](?!\d+$)", text) else text
