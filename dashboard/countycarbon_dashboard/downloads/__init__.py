"""The files that a visitor can take away."""
