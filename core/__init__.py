"""All that works without QGIS. It imports neither Qt nor QGIS."""
