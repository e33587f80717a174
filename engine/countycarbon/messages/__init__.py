"""What the library tells its user while it works."""
