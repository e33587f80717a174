"""How numbers, chances and caveats are written, the same on the page and in every download."""

from math import floor, isfinite, log10

from countycarbon import Fit, Study
from countycarbon.models import MODELS as LIBRARY_MODELS

MODELS = {name: model.title for name, model in sorted(LIBRARY_MODELS.items())}
DATASETS = {"california": "California", "conus-simulated": "United States (simulated)"}
SIMULATED, NOT_CONVERGED = "Simulated data", "Not converged"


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
    return (("county", "counties") if study.shapes is None else ("area", "areas"))[count != 1]


def area_basis(study: Study) -> str:
    """Which area a density is multiplied by to give a total."""
    return f"{'all land area' if study.shapes is None else 'the whole area of the outlines'}, forested or not"


def caveats(fit: Fit) -> list[str]:
    """What nobody who sees this fit's numbers may miss."""
    return [SIMULATED] * fit.study.simulated + [NOT_CONVERGED] * (not fit.converged)
