"""GeoTIFF out, and any GDAL raster in."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.crs import parse_crs
from ..model.grid import Grid
from ..model.raster import Raster
from ..model.variable import Legend
from .atomic import write_atomically
from .bands import BOTTOM_TAG, LAYERS_TAG, THICKNESS_TAG, Bands
from .gdal import rasterio_session


def write_raster(raster: Raster | Mapping[str, Raster], path: str | os.PathLike[str]) -> None:
    """Write a Raster, or a dict of Rasters, as GeoTIFF, GSLIB or VTK, by the suffix of the path."""
    from . import rasters

    rasters.write_raster(raster, path)


def write_geotiff(path: Path, values: np.ndarray, grid: Grid, names: Sequence[str]) -> None:
    """Write (variable, *grid.shape) values: the layers of the first variable, then those of the next."""
    bands = values.reshape(-1, grid.ny, grid.nx)
    with np.errstate(over="ignore"):
        single = bands.astype(np.float32)
    if np.array_equal(single, bands, equal_nan=True):
        bands = single
    west, _, _, north = grid.bounds
    profile = {"driver": "GTiff", "width": grid.nx, "height": grid.ny, "count": len(bands), "dtype": bands.dtype}
    options = {"compress": "deflate", "zlevel": 1, "interleave": "band", "bigtiff": "if_safer"}
    # Built in memory, because GDAL does not always report a full disk.
    with rasterio_session() as rasterio, rasterio.MemoryFile() as memory:
        transform = rasterio.Affine(grid.cell[0], 0, west, 0, -grid.cell[1], north)
        crs = parse_crs(grid.crs) if grid.crs else None
        with memory.open(**profile, **options, nodata=np.nan, crs=crs, transform=transform) as file:
            file.write(bands)
            if grid.ndim == 3:
                file.update_tags(**{LAYERS_TAG: grid.nz, BOTTOM_TAG: grid.origin[2], THICKNESS_TAG: grid.cell[2]})
                names = [f"{name}, layer {layer + 1}" for name in names for layer in range(grid.nz)]
            file.descriptions = tuple(names)
        write_atomically(path, memory.getbuffer())


def read_values(path: Path) -> np.ndarray:
    """The bands of a file that write_geotiff wrote."""
    with rasterio_session() as rasterio:
        try:
            with rasterio.open(path) as file:
                return file.read().astype(float)
        except rasterio.RasterioIOError as error:
            raise InputError(f"'{path}' is damaged ({error}). Delete it and run again to restore it.") from None


def read_gdal(path: Path) -> Bands:
    with _opened(path) as file:
        return _bands(file, path)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with rasterio_session() as rasterio, warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        try:
            with rasterio.open(path) as file:
                yield file
        except rasterio.RasterioIOError as error:
            raise InputError(f"'{path}' cannot be read as a raster ({error}). Convert it to GeoTIFF.") from None


def _bands(file: Any, path: Path) -> Bands:
    at = file.transform
    if at.b or at.d:
        raise InputError(f"Raster '{path.name}' is rotated. Warp it to a north-up grid first.")
    if file.count == 0 or any("complex" in kind for kind in file.dtypes):
        raise InputError(f"Raster '{path.name}' has no band of real numbers. Extract one to a GeoTIFF.")
    west, south = min(at.c, at.c + at.a * file.width), min(at.f, at.f + at.e * file.height)
    plan = Grid(file.width, file.height, cell=(abs(at.a), abs(at.e)), origin=(west, south), crs=file.crs or None)
    values = file.read(masked=True).astype(float).filled(np.nan)
    values = values * np.reshape(file.scales, (-1, 1, 1)) + np.reshape(file.offsets, (-1, 1, 1))
    # A picture without georeferencing has its top row first, although its transform says south-up.
    if at.e > 0 and not at.is_identity:
        values = values[:, ::-1]
    if at.a < 0:
        values = values[:, :, ::-1]
    names = [text or "" for text in file.descriptions]
    return Bands(values, plan, path.stem, names, file.tags(), _palette(file, values[0]))


def _palette(file: Any, values: np.ndarray) -> dict[int, Legend]:
    try:
        colours = file.colormap(1)
    except ValueError:
        return {}
    used = [code for code in np.unique(values).tolist() if code in colours]
    return {0: Legend(tuple((code, "#{:02x}{:02x}{:02x}".format(*colours[code]), "") for code in used))}


def read_labels(path: Path) -> tuple[list[str], dict[str, str]]:
    """The band descriptions and tags of a GeoTIFF, which QGIS's providers do not tell. Other sources have none."""
    if path.suffix.lower() not in (".tif", ".tiff") or not os.path.isfile(path):
        return [], {}
    with _opened(path) as file:
        return [text or "" for text in file.descriptions], file.tags()
