"""The latent Gaussian values at the data."""
