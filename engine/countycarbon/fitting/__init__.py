"""From a study to a fit: model arrays, chains, convergence and WAIC."""
