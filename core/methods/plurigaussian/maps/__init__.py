"""Truncation maps, and the transitions that they give."""
