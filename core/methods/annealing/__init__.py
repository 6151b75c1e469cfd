"""Multiple-point histograms: counting them, scaling them to target proportions, and annealing to them."""
