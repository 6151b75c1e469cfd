"""The algorithms that make a training image, and the directions for it."""
