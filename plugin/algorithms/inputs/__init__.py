"""Groups of Processing parameters that algorithms share, each with the code that reads it."""
