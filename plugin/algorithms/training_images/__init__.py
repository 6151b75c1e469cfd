"""The Training images group of the toolbox."""
