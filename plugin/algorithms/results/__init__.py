"""The Results group of the toolbox."""
