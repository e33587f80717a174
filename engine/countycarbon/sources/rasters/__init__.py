"""Covariate tables from rasters."""
