"""The calibrated model, which knows how FIA samples. docs/calibrated.md has its equations and reasons."""

from countycarbon.models.calibrated.design import plan

__all__ = ["plan"]
