"""The one runner, its ensembles and its run folders."""
