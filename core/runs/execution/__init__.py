"""Carrying out a job, here or on a cluster."""
