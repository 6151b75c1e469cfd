"""Boreholes in; sections and flow models out."""
