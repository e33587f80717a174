"""The library's messages name the command line's options. On the page they name its controls."""

import re
from collections.abc import Iterable
from pathlib import Path

COLUMNS = {"fips": "County column", "year": "Year column", "carbon": "Carbon column", "tcc": "Canopy column"}

# Advice that the page cannot follow, or that repeats the control's name.
_DROPPED = r" \(--(states|years)\)| --years \S+ keeps all\.|; --refresh downloads them again"
_CONTROLS = {
    **{rf"--column {ours}(=NAME|=\S*[^\s.,)])?": f"“{label}”" for ours, label in COLUMNS.items()},
    "--fill linear,zero": "“Fill gaps” with “No row means zero”",
    "--fill zero": "“No row means zero”",
    r"--running-total( NAME)?": "“Running total”",
    "--model calibrated": "the calibrated model",
    "--totals": "“Official totals”",
    r"--response(?= )": "the response",
    "--covariates": "“Upload covariates”",
    "--trust-trees": "the command line’s --trust-trees",
    "--fill linear": "“Fill gaps”",
    "--decimal point or --decimal comma": "“Decimal mark”",
    "--plot-units": "“Unit of the plots”",
    "--biomass": "“Plots hold biomass”",
    "--id-column": "“Id column of the areas”",
    "--areas": "“Upload areas”",
    "--sheet": "“Sheet or layer”",
    "--states": "“States”",
    "--years": "“Years”",
    r"add --use(?= )": "tick",
    "--use": "the “Use” ticks",
}


def reworded(message: str, uploads: Iterable[Path] = ()) -> str:
    """A message with the page's controls, and without the server's folders of these uploads."""
    for path in uploads:
        message = message.replace(str(path), path.name)
    message = re.sub(_DROPPED, "", message)
    for option, control in _CONTROLS.items():
        message = re.sub(rf"(?<![\w-]){option}\b", control, message)
    return message
