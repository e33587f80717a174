"""Lopsided years: those whose visits hold too many or too few plots with forest. See docs/survey.md."""

from countycarbon.study.calendar.weights import uneven_years, visit_weights

__all__ = ["uneven_years", "visit_weights"]
