"""Soft data."""
