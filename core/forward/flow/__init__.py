"""Groundwater flow: our own confined solver, and the user's MODFLOW 6 model."""
