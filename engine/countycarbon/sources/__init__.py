"""Plot and covariate tables made from FIA's tables and from rasters."""
