"""The checks of a run against its training image or model."""
