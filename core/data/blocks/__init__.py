"""Means over sets of cells, and the rays of travel times."""
