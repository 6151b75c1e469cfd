"""AGS, GEF and LAS files, turned into the tables that the reader of boreholes takes."""
