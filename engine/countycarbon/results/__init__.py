"""Everything after sampling: a fit, its tables and its file."""
