"""Fitting the realizations of any method to measured travel times."""
