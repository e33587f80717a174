"""The form for a new fit: its card, what has been typed and uploaded, and the preview."""
