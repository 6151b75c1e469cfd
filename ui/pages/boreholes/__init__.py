"""The page that imports boreholes."""
