"""Any method, or a constant, inside each unit or facies of another."""
