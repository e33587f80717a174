"""The All years page."""
