"""Fitting by redrawing patches from a training image."""
