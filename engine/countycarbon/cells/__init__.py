"""From a table's cells to numbers, years and places."""
