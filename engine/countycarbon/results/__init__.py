"""A fit, its file and its tables."""
