"""GeoTIFFs as other programs write them."""

import warnings

from georealize.core.gdal import rasterio_session

NORTH_UP = (2, 0, 100, 0, -5, 215)


def write_tiff(path, values, transform=NORTH_UP, dtype="int16", finish=None, **profile):
    """Write (band, row, column) values. finish(file) may add scales, masks or colours."""
    count, height, width = values.shape
    with rasterio_session() as rasterio, warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        placed = {"transform": rasterio.Affine(*transform)} if transform else {}
        with rasterio.open(path, "w", "GTiff", width, height, count, dtype=dtype, **placed, **profile) as file:
            file.write(values.astype(dtype))
            if finish:
                finish(file)
    return path
