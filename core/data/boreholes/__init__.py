"""Logs along holes."""
