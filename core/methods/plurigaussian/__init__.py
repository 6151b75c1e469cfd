"""Facies as two Gaussian fields cut by a truncation map (Astrakova, Oliver and Lantuéjoul)."""
