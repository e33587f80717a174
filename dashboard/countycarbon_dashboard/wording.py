"""How numbers, chances and caveats are written, the same on the page and in every download."""

from collections.abc import Sequence
from math import floor, isfinite, log10

from countycarbon import Fit, Study
from countycarbon.models import MODELS as LIBRARY_MODELS
from countycarbon.responses import UNITS, place_nouns
from countycarbon.study.library.catalog import COVARIATES

MODELS = {name: model.title for name, model in sorted(LIBRARY_MODELS.items())}
DATASETS = {"california": "California", "conus-simulated": "United States (simulated)"}
SIMULATED, NOT_CONVERGED, SCALED = "Simulated data", "Not converged", "Scaled"


def number(value: float, decimals: int = 1, *, signed: bool = False) -> str:
    """A number with a true minus sign, or a dash where it is undefined."""
    if not isfinite(value):
        return "–"
    return f"{value:{'+' * signed},.{decimals}f}".replace("-", "−")


def interval(mean: float, lower: float, upper: float, decimals: int | None = None) -> str:
    """An estimate with its bounds; by default with the decimals of a density."""
    if decimals is None:
        decimals = decimals_at_least(1, lower, upper)
    return f"{number(mean, decimals)} ({number(lower, decimals)} to {number(upper, decimals)})"


def direct(status: str, mean: float, lower: float, upper: float) -> str:
    """A direct estimate with its bounds, or with the reason why it has none."""
    if status == "ok":
        return interval(mean, lower, upper)
    return "no plots" if status == "no plots" else f"{number(mean)} ({status}, so no interval)"


def decimals_for(*values: float) -> int:
    """How many decimals give the largest of some related values three digits."""
    largest = max((abs(value) for value in values if isfinite(value)), default=0)
    return min(max(2 - floor(log10(largest)), 0), 7) if largest else 1


def decimals_at_least(usual: int, *values: float) -> int:
    """The usual decimals, or up to two more where a desert's numbers would all read as zero."""
    return min(max(usual, decimals_for(*values) - 1), usual + 2)


def chance(probability: float) -> str:
    """A share of the draws in percent. A thousand draws cannot show that something is certain."""
    if probability > 0.99:
        return "over 99%"
    return "under 1%" if probability < 0.01 else f"{probability:.0%}"


def study_title(study: Study) -> str:
    """A data set's name for people."""
    return DATASETS.get(study.name, study.name)


def areas(study: Study, count: int = 2) -> str:
    """What the study's areas are called."""
    return place_nouns(study.shapes is not None)[count != 1]


def listed(items: Sequence[object]) -> str:
    """As in "2019, 2020 and 2021"."""
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def amount(value: str, unit: str) -> str:
    """A number with its unit."""
    return value + " " * (not unit.startswith("%")) + unit


def subject(fit: Fit) -> str:
    """What a fit is of, in the fewest words: "Soil carbon", "Forest share"."""
    return fit.quantity.substance.capitalize() if fit.quantity.is_carbon else fit.quantity.title


def plots(fit: Fit) -> str:
    """What the plots that count for a fit are called."""
    return "plots" if fit.quantity.total else "forest plots"


def total(fit: Fit, units: str) -> tuple[str, str]:
    """The title and the unit of a total. Only for a fit that has totals."""
    unit = fit.quantity.total_unit(units)
    return ("Total stock", f"{unit} C") if fit.quantity.is_carbon else ("Forest area", unit)


def term_unit(fit: Fit, units: str) -> str:
    """The unit of the terms that the model adds up. For a share they are on the logit."""
    return fit.quantity.change_unit(units) if fit.quantity.is_carbon else "logit"


def basis(fit: Fit, units: str, hectares: float | None = None) -> str:
    """Which land the estimates and totals are over, and how much of it there is if that is given."""
    quantity, system = fit.quantity, UNITS[units]
    if not quantity.total:
        return (
            "Density is over forest land alone, and has no total. A region weighs its parts by their forest."
        )
    land = "all land area" if fit.study.shapes is None else "the whole area of the outlines"
    size = "" if hectares is None else f": {number(hectares * system.area, 0)} {system.area_unit}"
    if quantity.is_carbon:
        return f"Density and total are over {land}, forested or not{size}. A Tg is a million metric tons."
    return f"Forest area is the share times {land}{size}."


def covariate(name: str, study: Study | None = None) -> str:
    """A covariate's name in plain words, where we know it, and whether a study interpolates it."""
    title = COVARIATES[name].title if name in COVARIATES else name
    return f"{title} (interpolated)" if study and name in study.interpolated else title


def caveats(fit: Fit) -> list[str]:
    """What nobody who sees this fit's numbers may miss, in a word or two each."""
    scaled = bool(fit.settings.get("scaled"))
    return [SIMULATED] * fit.study.simulated + [NOT_CONVERGED] * (not fit.converged) + [SCALED] * scaled
