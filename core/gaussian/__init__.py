"""Gaussian random fields, as several methods share them."""
