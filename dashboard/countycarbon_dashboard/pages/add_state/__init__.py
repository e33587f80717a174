"""The page behind “Add a state…”: states from FIA DataMart, downloaded, imported and fitted."""
