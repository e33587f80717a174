"""The simulation study: estimators scored on replicate samples of a population with a known truth."""
