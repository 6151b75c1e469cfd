"""The Files group of the toolbox."""
