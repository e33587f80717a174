"""Words and colours that the command line, the library's maps and the dashboard share."""

from typing import NamedTuple

from countycarbon.responses.quantity import Quantity


def place_nouns(own_areas: bool) -> tuple[str, str]:
    """What one place of a map is called, and several."""
    return ("area", "areas") if own_areas else ("county", "counties")


class Legend(NamedTuple):
    """What a map of one column says, and in which colours.

    Attributes:
        palette: the name of a ColorBrewer scheme, which Matplotlib and Bokeh both know.
        centred: whether zero lies in the middle of the scale.
    """

    title: str
    unit: str
    palette: str
    centred: bool = False


def legend(quantity: Quantity, column: str, units: str = "Mg/ha") -> Legend | None:
    """The legend of a column of a fit's estimates, of "trend" or of "change"; None for any other."""
    noun, level, spread = quantity.noun, quantity.unit(units), quantity.change_unit(units)
    return {
        "mean": Legend(quantity.title, level, "YlGn"),
        "sd": Legend(f"Uncertainty (SD) of {noun}", spread, "Blues"),
        "lower": Legend(f"Lower 95% limit of {noun}", level, "YlGn"),
        "upper": Legend(f"Upper 95% limit of {noun}", level, "YlGn"),
        "n": Legend("Number of plots", "plots", "YlGnBu"),
        "direct_mean": Legend(f"Direct estimate of {noun}", level, "YlGn"),
        "direct_se": Legend(f"Direct standard error of {noun}", spread, "Blues"),
        "direct_lower": Legend(f"Direct lower 95% limit of {noun}", level, "YlGn"),
        "direct_upper": Legend(f"Direct upper 95% limit of {noun}", level, "YlGn"),
        "precision_gain": Legend("Gain in precision", "direct SE ÷ SD", "YlGnBu"),
        "trend": Legend(f"Trend in {noun}", quantity.trend_unit(units), "BrBG", centred=True),
        "change": Legend(f"Change in {noun}", spread, "BrBG", centred=True),
    }.get(column)
