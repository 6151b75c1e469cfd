"""Measurements of groundwater flow, for any simulation to fit."""
