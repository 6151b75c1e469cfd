"""The search of a training image for the sites that match a pattern."""
