"""The Plurigaussian group of the toolbox."""
