"""Fitting realizations to the measurements that a forward model predicts."""
