"""The simulation methods, one package for each family."""
