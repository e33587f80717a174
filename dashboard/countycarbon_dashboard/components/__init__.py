"""What surrounds every page: the document, the header and the toolbar."""
