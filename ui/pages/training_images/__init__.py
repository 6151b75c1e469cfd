"""The pages of the Training images group."""
