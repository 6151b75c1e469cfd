"""Covariance models and their files."""
