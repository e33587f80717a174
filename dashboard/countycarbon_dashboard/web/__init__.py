"""How HTML, styles and files reach the browser, and the macros that templates share."""
