"""Grids, their coordinates and layers, and the variables that their cells hold."""
