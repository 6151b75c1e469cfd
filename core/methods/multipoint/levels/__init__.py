"""The default sampler: from coarse patches to single cells, at a cost that does not follow the size of the image."""
