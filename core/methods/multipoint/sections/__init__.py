"""Three-dimensional realizations from two-dimensional sections."""
