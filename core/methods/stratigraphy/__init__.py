"""Stratigraphic units, as a stack of Gaussian surfaces that are drawn from the top down."""
