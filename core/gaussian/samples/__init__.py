"""The samples on the Gaussian scale, and their joint law under a model."""
