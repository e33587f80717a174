"""Plot tables from the Forest Inventory and Analysis (FIA) program's tables."""
