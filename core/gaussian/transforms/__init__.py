"""From values to Gaussian scores, and back."""
