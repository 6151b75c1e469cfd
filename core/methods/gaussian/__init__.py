"""Gaussian random fields: covariance models, kriging, turning bands and circulant embedding."""
