"""NetCDF grids in and out, by the CF conventions and by the customs of files that lack them."""
