"""Statistics that compare realizations with their model."""
