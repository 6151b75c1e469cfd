"""The Python packages that GeoRealize needs, and their installer."""
