"""The form that is built from an algorithm's parameters."""
