"""The one list of models. It loads no other library, so that `--help` can read it.

The module of each model's name has a function `plan(study, response, varying)`, which returns a `Plan`.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Model:
    name: str
    title: str
    description: str


MODELS = {
    model.name: model
    for model in (
        Model("paper", "Paper’s model", "The published model: plots vary equally everywhere."),
        Model(
            "calibrated",
            "Calibrated model",
            "Follows plots between visits, and lets them vary more where there is more carbon.",
        ),
    )
}
