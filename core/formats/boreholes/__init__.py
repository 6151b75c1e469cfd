"""Boreholes from tables of intervals, collars and surveys."""
