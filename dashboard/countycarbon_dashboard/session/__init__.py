"""What one visitor has chosen, and the views that follow it."""
