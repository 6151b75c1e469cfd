"""Maps, scales and proportions from data."""
