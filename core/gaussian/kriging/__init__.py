"""Kriging and cokriging, in unique and moving neighbourhoods."""
