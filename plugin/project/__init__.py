"""What GeoRealize keeps with a QGIS project: settings, runs, drawings and their files."""
