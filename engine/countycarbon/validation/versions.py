"""What computed a replicate. A model can change within a release, so its code is its version."""

import hashlib
from pathlib import Path

from countycarbon.models import MODELS
from countycarbon.validation.estimators import SAMPLED

_PACKAGE = Path(__file__).parents[1]
_EVERY_ESTIMATOR = ("study/study.py", "study/observations.py", "validation/estimat*.py")
_POPULATIONS = (
    "study/datasets/simulated.py",
    "study/datasets/permanent.py",
    "validation/populations.py",
    "validation/trajectories.py",
)
_SAMPLED = ("sampler/**/*.py", "fitting/**/*.py", "models/**/*.py")


def code_version(estimator: str) -> str:
    """A hash of the source files that decide the estimator's results on a replicate."""
    patterns = [*_EVERY_ESTIMATOR, *_POPULATIONS]
    other_models: set[Path] = set()
    if estimator in SAMPLED:
        model = SAMPLED[estimator]["model"]
        patterns += _SAMPLED if model == "paper" else [*_SAMPLED, "study/calendar/*.py"]
        other_models = {
            path
            for name in MODELS.keys() - {model}
            for pattern in (f"models/{name}.py", f"models/{name}/*.py")
            for path in _PACKAGE.glob(pattern)
        }
    else:
        patterns.append("validation/fay_herriot.py")
    digest = hashlib.sha256()
    for path in sorted({path for pattern in patterns for path in _PACKAGE.glob(pattern)} - other_models):
        digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()
