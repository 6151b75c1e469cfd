"""Training images, and the sections that stand in for them."""
