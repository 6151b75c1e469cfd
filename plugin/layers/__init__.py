"""Layers in, layers out, and their styles."""
