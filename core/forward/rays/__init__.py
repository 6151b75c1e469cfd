"""Travel times through a grid of slownesses."""
