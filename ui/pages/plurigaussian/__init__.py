"""The pages of the Plurigaussian group."""
