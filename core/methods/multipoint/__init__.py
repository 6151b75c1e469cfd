"""Simulation from training images."""
