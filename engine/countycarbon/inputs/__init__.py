"""The user's inputs, one module for each: plots, covariates, areas and neighbours."""
