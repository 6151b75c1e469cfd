"""Training images that are made from the sizes, directions and shares of sedimentary bodies."""
