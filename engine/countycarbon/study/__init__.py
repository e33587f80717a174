"""The validated study, and assembling one from inputs or a named data set."""
