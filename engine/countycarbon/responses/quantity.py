"""The one description of what a fit estimates: its nouns, units, totals and caveats."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from countycarbon.errors import InputError
from countycarbon.responses.pools import POOLS, pool_parts
from countycarbon.responses.units import system

MG_PER_TG = 1e6


class Response(NamedTuple):
    """One thing that a model can estimate.

    Attributes:
        title: its name in a menu.
        noun: its name in a sentence, where `{}` is the pool's carbon.
        unit: where `{}` is the unit of carbon density.
        total: what a region adds up to, if anything.
    """

    name: str
    title: str
    description: str
    noun: str
    unit: str
    total: Literal["carbon", "area"] | None


RESPONSES = {
    response.name: response
    for response in (
        Response(
            "carbon",
            "Carbon over all land",
            "Carbon averaged over all land, forested or not. Counties add up to a total.",
            "{} density",
            "{}",
            "carbon",
        ),
        Response(
            "forest-share",
            "Share of land that is forest",
            "The percent of land that is forest. Counties add up to an area of forest.",
            "forest share",
            "% of land",
            "area",
        ),
        Response(
            "forest-carbon",
            "Carbon on forest land",
            "Carbon averaged over forest alone, from the forested part of each plot. It has no total.",
            "{} density on forest land",
            "{} of forest",
            None,
        ),
    )
}


@dataclass(frozen=True)
class Quantity:
    """What a fit estimates. Wherever `units` is asked for, it is "Mg/ha" or "tons/acre"."""

    response: str = "carbon"
    pool: str = "live"

    def __post_init__(self) -> None:
        if self.response not in RESPONSES:
            raise InputError(f"There is no response {self.response!r}. Choose from {', '.join(RESPONSES)}.")

    @property
    def is_carbon(self) -> bool:
        """Whether it is an amount of carbon, so that the pool matters."""
        return self.total != "area"

    @property
    def total(self) -> Literal["carbon", "area"] | None:
        """What a region adds up to, if anything."""
        return RESPONSES[self.response].total

    @property
    def substance(self) -> str:
        """What a place gains, loses or holds: "live-tree carbon", "litter and soil carbon", "forest"."""
        if not self.is_carbon:
            return "forest"
        return "all-pool carbon" if self.pool == "all" else _carbon(pool_parts(self.pool))

    @property
    def noun(self) -> str:
        """As in "soil carbon density" or "forest share"."""
        return RESPONSES[self.response].noun.format(self.substance)

    @property
    def title(self) -> str:
        """The noun, to begin a sentence or a legend."""
        return self.noun.capitalize()

    @property
    def caveats(self) -> tuple[str, ...]:
        """Sentences that belong beside every result."""
        modelled = tuple(name for name in pool_parts(self.pool) if POOLS[name].modelled)
        if not (modelled and self.is_carbon):
            return ()
        return (
            f"FIA models {_carbon(modelled)} and does not measure it on the plot. The interval leaves out "
            "the error of that modelling.",
        )

    def factor(self, units: str = "Mg/ha") -> float:
        """What a value in the response's own unit is multiplied by to show it in `units`."""
        density = system(units).density
        return density if self.is_carbon else 1.0

    def unit(self, units: str = "Mg/ha") -> str:
        """The unit of a level: "Mg/ha", "tons/acre of forest", "% of land"."""
        return RESPONSES[self.response].unit.format(units)

    def change_unit(self, units: str = "Mg/ha") -> str:
        """The unit of a difference between two levels."""
        return self.unit(units) if self.is_carbon else "percentage points"

    def trend_unit(self, units: str = "Mg/ha") -> str:
        """The unit of a trend."""
        return f"{self.change_unit(units)}/year"

    def total_unit(self, units: str = "Mg/ha") -> str:
        """The unit of a region's total: "Tg", "ha" or "acres", and "" where there is none."""
        return {"carbon": "Tg", "area": system(units).area_unit, None: ""}[self.total]

    def total_factor(self, units: str = "Mg/ha") -> float:
        """What a level in its own unit, times hectares of land, is multiplied by to give a total."""
        return {"carbon": 1 / MG_PER_TG, "area": system(units).area / 100, None: float("nan")}[self.total]


def _carbon(pools: tuple[str, ...]) -> str:
    *others, last = (POOLS[name].adjective for name in pools)
    return f"{', '.join(others)} and {last} carbon" if others else f"{last} carbon"
