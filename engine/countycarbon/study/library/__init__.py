"""Covariates for every bundled county, which need no table from the user."""
