"""Drawing blocks, rays and hard data on the map."""
