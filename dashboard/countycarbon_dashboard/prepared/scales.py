"""Colour scales, in palettes that stay readable with colour blindness."""

from dataclasses import dataclass
from math import floor, log10

import numpy as np
from bokeh import palettes
from matplotlib.ticker import MaxNLocator

NO_DATA, NO_PLOTS, NOT_SIGNIFICANT, BELOW_ZERO = "No data", "No plots", "Not significant", "Below zero"
SWATCHES = {NO_DATA: "#9aa0a6", NO_PLOTS: "#9aa0a6", NOT_SIGNIFICANT: "#cfd2d6", BELOW_ZERO: "#c994c7"}


def _smooth(colours: tuple[str, ...]) -> tuple[str, ...]:
    return palettes.interp_palette(colours[::-1], 65)


GREENS = _smooth(palettes.YlGn9)
BLUES = _smooth(palettes.Blues9)
TEALS = _smooth(palettes.YlGnBu9)
DIVERGING = _smooth(palettes.BrBG11[1:-1])
# By the names that the library's legends use.
PALETTES = {"YlGn": GREENS, "Blues": BLUES, "YlGnBu": TEALS, "BrBG": DIVERGING}


@dataclass(frozen=True)
class Scale:
    """Colours from the first tick to the last.

    Attributes:
        under, over: whether some values lie beyond the ticks and take the colour at that end.
        below_zero: whether there are impossible, negative values; they get a colour of their own.
    """

    palette: tuple[str, ...]
    ticks: tuple[float, ...]
    under: bool = False
    over: bool = False
    below_zero: bool = False

    @property
    def decimals(self) -> int:
        """How many decimals a value on this scale deserves."""
        return max(1, 2 - floor(log10(self.ticks[-1] - self.ticks[0])))

    @property
    def labels(self) -> list[str]:
        """The ticks as text."""
        labels = [f"{tick + 0:,g}".replace("-", "−") for tick in self.ticks]
        labels[0] = "≤ " * self.under + labels[0]
        labels[-1] = "≥ " * self.over + labels[-1]
        return labels


def sequential(values: np.ndarray, palette: tuple[str, ...], *, from_zero: bool = True) -> Scale:
    """A scale for amounts."""
    defined = values[np.isfinite(values)]
    low = 0.0 if from_zero or not defined.size else float(defined.min())
    ticks = _ticks(low, low + _reach(defined - low), 4)
    below_zero = from_zero and bool((defined < 0).any())
    return Scale(palette, ticks, over=bool((defined > ticks[-1]).any()), below_zero=below_zero)


def diverging(values: np.ndarray) -> Scale:
    """A scale for gains and losses, with zero in the middle."""
    defined = values[np.isfinite(values)]
    half = _ticks(0, _reach(np.abs(defined)), 3)[-1]
    ticks = (-half, -half / 2, 0, half / 2, half)
    return Scale(DIVERGING, ticks, under=bool((defined < -half).any()), over=bool((defined > half).any()))


def percent(palette: tuple[str, ...]) -> Scale:
    """A scale from 0 to 100."""
    return Scale(palette, (0, 25, 50, 75, 100))


def _reach(values: np.ndarray) -> float:
    """The largest value, unless a few outliers would leave all the rest in one colour."""
    if not values.size or values.max() <= 0:
        return 1.0
    most = np.quantile(values, 0.99)
    return float(most if 0 < 1.5 * most < values.max() else values.max())


def _ticks(low: float, high: float, steps: int) -> tuple[float, ...]:
    locator = MaxNLocator(steps + 1, steps=[1, 2, 4, 5, 10])
    return tuple(float(f"{tick:.10g}") for tick in locator.tick_values(low, high))
