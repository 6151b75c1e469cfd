"""Grids and the data that live on them."""
