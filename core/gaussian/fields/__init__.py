"""Unconditional fields, by turning bands and by circulant embedding."""
