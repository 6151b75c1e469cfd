"""Maps and sections in matplotlib, and their colour scales."""
