"""One module for each kind of bench."""
