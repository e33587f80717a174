"""The Refit page: a form for a new fit, the fits that are running, the list of fits, and a comparison."""
