"""Cross-validation: hide some data, simulate without them, and compare."""
