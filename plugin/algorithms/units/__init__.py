"""Stratigraphic units, and what lies within them."""
