"""The Gaussian group of the toolbox."""
