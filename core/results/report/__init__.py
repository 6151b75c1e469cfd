"""The report that a client gets: one HTML file, from the answer to how it can be repeated."""
