"""GeoTIFF out, and any GDAL raster in."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, listing
from ..gdal import rasterio_session
from ..model.crs import crs_text, parse_crs
from ..model.grid import MAX_CELLS, Grid
from ..model.variable import Legend
from .atomic import write_atomically
from .bands import LAYERS_TAG, Bands, depth_tags
from .limits import require_room


def write_geotiff(path: Path, values: np.ndarray, grid: Grid, names: Sequence[str], marked: bool = False) -> None:
    """Write (variable, *grid.shape) values: the layers of the first variable, then those of the next.

    A marked 2-D file says that its bands are variables, as a 3-D one always does.
    """
    bands = values.reshape(-1, grid.ny, grid.nx)
    with np.errstate(over="ignore"):
        single = bands.astype(np.float32)
    if np.array_equal(single, bands, equal_nan=True):
        bands = single
    west, _, _, north = grid.bounds
    profile = {"driver": "GTiff", "width": grid.nx, "height": grid.ny, "count": len(bands), "dtype": bands.dtype}
    options = {"compress": "deflate", "zlevel": 1, "interleave": "band", "bigtiff": "if_safer"}
    # Built in memory, because GDAL does not always report a full disk.
    with _quiet_session() as rasterio, rasterio.MemoryFile() as memory:
        transform = rasterio.Affine(grid.cell[0], 0, west, 0, -grid.cell[1], north)
        crs = parse_crs(grid.crs) if grid.crs else None
        with memory.open(**profile, **options, nodata=np.nan, crs=crs, transform=transform) as file:
            file.write(bands)
            if grid.ndim == 3:
                file.update_tags(**depth_tags(grid))
                names = [f"{name}, layer {layer + 1}" for name in names for layer in range(grid.nz)]
            elif marked:
                file.update_tags(**{LAYERS_TAG: 1})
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


class Description(NamedTuple):
    """What QGIS's providers do not tell about a raster."""

    names: list[str]
    tags: dict[str, str]
    plan: Grid | None = None
    # QGIS resamples all but exact north-up, scales in single precision and, before GDAL 3.7, loses a byte's sign.
    altered_by_qgis: bool = False
    driver: str = ""
    coloured: bool = False  # its bands are red, green and blue


def describe(source: str, subject: str) -> Description:
    """Empty for a source that only QGIS can open. A rotated raster is refused."""
    with _quiet_session() as rasterio:
        try:
            with rasterio.open(source) as file:
                at = file.transform
                warped = bool(at.a < 0 or at.b or at.d or (at.e > 0 and not at.is_identity))
                scaled = any(scale != 1 for scale in file.scales) or any(file.offsets)
                plan = _plan(file, subject, None)
                altered = warped or scaled or "int8" in file.dtypes
                return Description(_names(file), file.tags(), plan, altered, file.driver, _is_coloured(file))
        except rasterio.RasterioIOError:
            return Description([], {})


def crs_in(source: str) -> str | None:
    with _quiet_session() as rasterio:
        try:
            with rasterio.open(source) as file:
                return crs_text(file.crs or None)
        except rasterio.RasterioIOError:
            return None


def driver_of(source: str) -> str | None:
    """GDAL's name for the format of a raster that it opens."""
    with _quiet_session() as rasterio:
        try:
            with rasterio.open(source) as file:
                return str(file.driver)
        except rasterio.RasterioIOError:
            return None


def read_labels(path: Path) -> tuple[list[str], dict[str, str]]:
    """The band descriptions and tags of a raster."""
    return describe(str(path), f"Raster '{path.name}'")[:2]


def read_gdal(source: Path | str, unmasked: Collection[int] = ()) -> Bands:
    """The bands numbered in `unmasked` keep their no-data value as data."""
    path = Path(source)
    with _quiet_session() as rasterio, rasterio.Env(AAIGRID_DATATYPE="Float64"):
        try:
            with rasterio.open(source) as file:
                return _bands(file, path, unmasked)
        except rasterio.RasterioIOError as error:
            raise InputError(
                f"'{path}' cannot be read as a raster ({error.__cause__ or error}). Give a GDAL raster such as a "
                "GeoTIFF, NetCDF, a GSLIB grid, legacy VTK, a matrix or an .npy file."
            ) from None


@contextmanager
def _quiet_session() -> Iterator[Any]:
    with rasterio_session() as rasterio, warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        warnings.simplefilter("ignore", rasterio.errors.NodataShadowWarning)
        yield rasterio


def _plan(file: Any, subject: str, crs: Any) -> Grid:
    at, remedy = file.transform, "Make a north-up copy with Raster > Projections > Warp, and use that."
    # Round-off in a world file is no rotation.
    if abs(at.b) * file.height > 1e-3 * abs(at.a) or abs(at.d) * file.width > 1e-3 * abs(at.e):
        raise InputError(f"{subject} is rotated, and grids must run north and east. {remedy}")
    if at.is_identity and (file.gcps[0] or file.rpcs):
        raise InputError(f"{subject} is placed by control points, so its cells may be rotated. {remedy}")
    if file.width * file.height > MAX_CELLS:
        require_room([file.width, file.height], subject)
    west, south = min(at.c, at.c + at.a * file.width), min(at.f, at.f + at.e * file.height)
    return Grid(file.width, file.height, cell=(abs(at.a), abs(at.e)), origin=(west, south), crs=crs)


def _bands(file: Any, path: Path, unmasked: Collection[int]) -> Bands:
    subject, at = f"Raster '{path.name}'", file.transform
    if file.count == 0 or any("complex" in kind for kind in file.dtypes):
        inside = f" ({listing(file.subdatasets)})" if file.subdatasets else ""
        raise InputError(f"{subject} has no band of real numbers. Extract one{inside} to a GeoTIFF.")
    require_room([file.width, file.height, file.count], subject)
    plan = _plan(file, subject, file.crs or None)
    masks = [number for number, kind in zip(file.indexes, file.colorinterp) if kind.name == "alpha"]
    kept = [number for number in file.indexes if number not in masks] or list(file.indexes)
    values = np.empty((len(kept), *plan.shape))
    for band, number in zip(values, kept):
        band[:] = np.ma.filled(file.read(number, masked=number not in unmasked).astype(float), np.nan)
        band *= file.scales[number - 1]
        band += file.offsets[number - 1]
    for number in set(masks) - set(kept):
        values[:, file.read(number) == 0] = np.nan
    # A picture without georeferencing has its top row first, although its transform says south-up.
    if at.e > 0 and not at.is_identity:
        values = values[:, ::-1]
    if at.a < 0:
        values = values[:, :, ::-1]
    names = _names(file)
    names, legends = [names[number - 1] for number in kept], _palette(file, values[0])
    return Bands(values, plan, path.stem, names, file.tags(), legends, file.driver, _is_coloured(file))


def _is_coloured(file: Any) -> bool:
    kinds = [kind.name for kind in file.colorinterp if kind.name != "alpha"]
    return kinds == ["red", "green", "blue"] and (file.dtypes[0] == "uint8" or file.driver == "PNG")


def _names(file: Any) -> list[str]:
    return [text or "" for text in file.descriptions]


def _palette(file: Any, values: np.ndarray) -> dict[int, Legend]:
    try:
        colours = file.colormap(1)
    except ValueError:
        return {}
    used = [code for code in np.unique(values).tolist() if code in colours]
    entries = tuple((code, "#{:02x}{:02x}{:02x}".format(*colours[code]), "") for code in used)
    return {0: Legend(entries)} if entries else {}
