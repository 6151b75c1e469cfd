"""The pages of the Gaussian group."""
