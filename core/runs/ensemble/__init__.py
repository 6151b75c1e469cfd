"""The realizations of a run, and their summaries."""
